"""The parts of a nation: regions, small areas or socio-economic groups."""
