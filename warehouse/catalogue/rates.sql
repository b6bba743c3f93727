-- The inverse of the coding in store/path_file.py.
CREATE MACRO stored_rate(code) AS exp(code::DOUBLE / 2048 - 28);

-- Andreev and Kingkade (2015). A test holds these two to models/life_tables/period.py.
-- Both sexes together take men's rule, as in their observed life tables.
CREATE MACRO infant_ax(m0, sex) AS CASE
    WHEN sex IN ('male', 'both') AND m0 < 0.02300 THEN 0.14929 - 1.99545 * m0
    WHEN sex IN ('male', 'both') AND m0 < 0.08307 THEN 0.02832 + 3.26021 * m0
    WHEN sex IN ('male', 'both') THEN 0.29915
    WHEN m0 < 0.01724 THEN 0.14903 - 2.05527 * m0
    WHEN m0 < 0.06891 THEN 0.04667 + 3.88089 * m0
    ELSE 0.31411
END;

CREATE MACRO death_probability(mx, age, sex) AS CASE
    WHEN age >= 110 THEN 1
    WHEN age = 0 THEN least(mx / (1 + (1 - infant_ax(mx, sex)) * mx), 1)
    ELSE least(mx / (1 + 0.5 * mx), 1)
END;
