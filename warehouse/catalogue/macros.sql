-- Macros for common questions. Each computes on every stored path, and then summarises.
-- Tests hold them to models/pensions/measures.py, through the views that it fills.
--
-- DuckDB pastes arguments into a macro's body. Columns that are in scope beside an argument
-- therefore start with `_`, so that a caller's own column `age` is never taken for one of ours.

-- DuckDB refuses to create a macro over a view that has a column named like a parameter. So these
-- five only give the columns for now, and are pointed at the views at the end of this file.
CREATE MACRO _farr.base_sets() AS TABLE
    FROM (VALUES ('', '', '', 0, 0, true, true))
        AS _(_set_id, _population, _model, _first, _last, _stored, _headline);
CREATE MACRO _farr.path_rates() AS TABLE
    FROM (VALUES ('', '', '', 0, 0, 0, 0e0))
        AS _(_set_id, _population, _sex, _path, _year, _age, _mx);
CREATE MACRO _farr.tails() AS TABLE
    FROM (VALUES ('', '', '', 0, 0, 0e0))
        AS _(_set_id, _population, _sex, _path, _age, _improvement);
CREATE MACRO _farr.shares() AS TABLE
    FROM (VALUES ('', '', 0, 0, 0e0)) AS _(_set_id, _population, _year, _age, _female_share);
CREATE MACRO _farr.office_tables() AS TABLE
    FROM (VALUES ('', '', true, 0, 0, 0, 0, 0e0, 0e0))
        AS _(_population, _sex, _abridged, _span, _year, _age, _width, _lx, _ex);

CREATE MACRO _farr.summary(value) AS {
    mean: avg(value),
    p025: quantile_cont(value, 0.025),
    p10: quantile_cont(value, 0.10),
    p50: quantile_cont(value, 0.50),
    p90: quantile_cont(value, 0.90),
    p975: quantile_cont(value, 0.975)
};

CREATE MACRO _farr.is_whole(value, low, high) AS
    coalesce(value BETWEEN low AND high AND value = floor(value), false);

CREATE MACRO _farr.shown(value) AS coalesce(value::VARCHAR, 'NULL');

-- True, or an error that says what is wrong.
CREATE MACRO _farr.require(condition, message) AS
    CASE WHEN condition THEN true ELSE error(message) END;

-- The one set that can answer the question. `_problem` says why there is none.
CREATE MACRO _farr.answering_set(population, sex, age, year, basis, model, set_id) AS TABLE
    WITH _matches AS (
        SELECT *, _population = population AS _own,
            _own AND coalesce(_set_id = set_id, true)
                AND coalesce(_model = model, set_id IS NOT NULL OR _headline) AS _match
        FROM _farr.base_sets()
    ), _found AS (
        SELECT count(*) FILTER (_match) AS _count,
            string_agg(DISTINCT _population, ', ' ORDER BY _population) AS _populations,
            string_agg(DISTINCT _model, ', ' ORDER BY _model) FILTER (_own) AS _models,
            min(_model) FILTER (_match) AS _model, min(_set_id) FILTER (_match) AS _set_id,
            min(_first) FILTER (_match) AS _first, min(_last) FILTER (_match) AS _last,
            bool_and(_stored) FILTER (_match) AS _stored
        FROM _matches
    )
    SELECT _model, _set_id, _last, CASE
        WHEN NOT coalesce(sex IN ('female', 'male', 'both'), false)
            THEN printf('sex is %s. Give ''female'', ''male'' or ''both''.', _farr.shown(sex))
        WHEN NOT coalesce(basis IN ('period', 'cohort'), false)
            THEN printf('basis is %s. Give ''period'' or ''cohort''.', _farr.shown(basis))
        WHEN NOT _farr.is_whole(age, 0, 110)
            THEN printf('age is %s. Give a whole number from 0 to 110.', _farr.shown(age))
        WHEN _models IS NULL
            THEN printf('There is no forecast of %s. The populations are: %s.',
                _farr.shown(population), coalesce(_populations, 'none'))
        WHEN _count = 0
            THEN concat(population, ' has no base forecast', ' by ' || model,
                ' in the set ' || set_id, '. Its models are: ', _models, '.')
        WHEN _count > 1
            THEN printf('%s has %d sets by %s in this schema. Name one with set_id := ''...''.',
                population, _count, _model)
        WHEN NOT _stored
            THEN printf('The paths of %s by %s are not stored. ', population, _model)
                || 'Name the model in `farr run --models` to store them, '
                || 'or read the views annuities and forecast_ex.'
        WHEN NOT _farr.is_whole(year, _first, _last)
            THEN printf('year is %s. The forecast of %s by %s covers the whole years %d to %d.',
                _farr.shown(year), population, _model, _first, _last)
    END AS _problem
    FROM _found;

-- The rate that one life meets at each age to 110+, and its chance of reaching that age.
CREATE MACRO _farr.life(population, sex, age, year, basis, model, set_id) AS TABLE
    WITH _tail AS MATERIALIZED (
        FROM _farr.tails() WHERE _population = population AND (_sex = sex OR sex = 'both')
    ), _shares AS MATERIALIZED (
        -- In `history` a set has its shares once for each choice of interest.
        SELECT DISTINCT ON (_set_id, _year, _age) *
        FROM _farr.shares() WHERE _population = population AND sex = 'both'
    ), _set AS MATERIALIZED (
        SELECT _set_id, _model, _last, coalesce(_problem, CASE
            WHEN _sexes < CASE WHEN sex = 'both' THEN 2 ELSE 1 END
                THEN printf('The data of %s do not cover the sex %s at age %s.',
                    population, sex, _farr.shown(age))
            WHEN sex = 'both' AND _weighted IS NULL
                THEN printf('The set %s has no forecast for both sexes. `farr run` makes one.', _set_id)
        END) AS _problem
        FROM (
            SELECT _set_id, _model, _last, _problem, count(DISTINCT _sex) AS _sexes
            FROM _farr.answering_set(population, sex, age, year, basis, model, set_id)
            LEFT JOIN (SELECT _set_id, _sex FROM _tail WHERE _path = 1 AND _age = age) USING (_set_id)
            GROUP BY _set_id, _model, _last, _problem
        )
        LEFT JOIN (SELECT DISTINCT _set_id, true AS _weighted FROM _shares) USING (_set_id)
    ), _cells AS (
        SELECT *, year + CASE WHEN basis = 'cohort' THEN _age - age ELSE 0 END AS _met_in
        FROM _farr.path_rates()
        WHERE _population = population AND (_sex = sex OR sex = 'both') AND _age >= age
            AND _year BETWEEN year AND year + CASE WHEN basis = 'cohort' THEN 110 - age ELSE 0 END
    ), _met AS MATERIALIZED (  -- or the joins below would be made on every year's cells
        FROM _cells JOIN _set USING (_set_id)
        WHERE _year = least(_met_in, _last) AND _farr.require(_problem IS NULL, _problem)
    ), _deaths AS (
        SELECT _set_id, _model, _path, _age, _improvement, _met_in - _year AS _past_last,
            _mx * CASE
                WHEN sex <> 'both' THEN 1 WHEN _sex = 'female' THEN _female_share ELSE 1 - _female_share
            END AS _part
        FROM _met JOIN _tail USING (_set_id, _sex, _path, _age)
        LEFT JOIN _shares USING (_set_id, _year, _age)
    ), _pooled AS (  -- as models/both_sexes.py; one sex is a sum of one part
        SELECT _set_id, _model, _path, _age,
            sum(_part) * exp(-sum(_part * _improvement * _past_last) / sum(_part)) AS _rate
        FROM _deaths
        GROUP BY _set_id, _model, _path, _age
    ), _rates AS (
        SELECT *, sex::VARCHAR AS _sex, main.death_probability(_rate, _age, _sex) AS _qx FROM _pooled
    )
    SELECT *, coalesce(product(1 - _qx) OVER (
        PARTITION BY _path ORDER BY _age ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    ), 1) AS _alive
    FROM _rates
    -- A question that matches no cell would pass the check above, with an empty answer.
    UNION ALL BY NAME
    SELECT _set_id, _model, error(_problem)::INTEGER AS _path
    FROM _set
    WHERE NOT _farr.require(_problem IS NULL, _problem);

-- Lives in the open group go on dying at its rate, and are followed to age 130.
CREATE MACRO _farr.survivors(population, sex, age, year, basis, model, set_id) AS TABLE
    SELECT _set_id, _model, _path, (_age + _beyond)::INTEGER AS _to_age,
        _alive * pow(greatest((2 - _rate) / (2 + _rate), 0), _beyond) AS _survival
    FROM (
        SELECT *, unnest(range(CASE WHEN _age = 110 THEN 21 ELSE 1 END)) AS _beyond
        FROM _farr.life(population, sex, age, year, basis, model, set_id)
    );

CREATE MACRO survival_paths(
    population, sex, age, year, basis := 'cohort', model := NULL, set_id := NULL
) AS TABLE
    SELECT _model AS model, _path AS path, _to_age AS to_age, _survival AS survival,
        _set_id AS set_id
    FROM _farr.survivors(population, sex, age, year, basis, model, set_id);

CREATE MACRO life_expectancy_paths(
    population, sex, age, year, basis := 'cohort', model := NULL, set_id := NULL
) AS TABLE
    SELECT _model AS model, _path AS path, sum(_alive * CASE
            WHEN _age = 110 THEN 1 / _rate
            WHEN _age = 0 THEN 1 - (1 - main.infant_ax(_rate, _sex)) * _qx
            ELSE 1 - 0.5 * _qx
        END) AS ex, _set_id AS set_id
    FROM _farr.life(population, sex, age, year, basis, model, set_id)
    GROUP BY _set_id, _model, _path;

CREATE MACRO annuity_paths(
    population, sex, age, year, interest, basis := 'cohort', model := NULL, set_id := NULL
) AS TABLE
    SELECT _model AS model, _path AS path,
        sum(_survival * pow(1 + interest::DOUBLE, age - _to_age)) AS annuity, _set_id AS set_id
    FROM _farr.survivors(population, sex, age, year, basis, model, set_id)
    WHERE _farr.require(interest BETWEEN -0.1 AND 0.5, printf(
        'interest is %s, outside -0.1 to 0.5. Give it as a fraction: 0.03 for 3%% a year.',
        _farr.shown(interest)
    ))
    GROUP BY _set_id, _model, _path;

CREATE MACRO survival(
    population, sex, age, year, to_age, basis := 'cohort', model := NULL, set_id := NULL
) AS TABLE
    SELECT _model AS model, unnest(_farr.summary(_survival)), _set_id AS set_id
    FROM _farr.survivors(population, sex, age, year, basis, model, set_id)
    WHERE _to_age = CASE WHEN _farr.require(_farr.is_whole(to_age, age, 130), printf(
        'to_age is %s. Give a whole number from the age to 130.', _farr.shown(to_age)
    )) THEN to_age END
    GROUP BY _set_id, _model;

CREATE MACRO life_expectancy(
    population, sex, age, year, basis := 'cohort', model := NULL, set_id := NULL
) AS TABLE
    SELECT _model AS model, unnest(_farr.summary(_ex)), _set_id AS set_id
    FROM main.life_expectancy_paths(
        population, sex, age, year, basis := basis, model := model, set_id := set_id
    ) AS _(_model, _path, _ex, _set_id)
    GROUP BY _set_id, _model;

CREATE MACRO annuity(
    population, sex, age, year, interest, basis := 'cohort', model := NULL, set_id := NULL
) AS TABLE
    SELECT _model AS model, unnest(_farr.summary(_annuity)), _set_id AS set_id
    FROM main.annuity_paths(
        population, sex, age, year, interest, basis := basis, model := model, set_id := set_id
    ) AS _(_model, _path, _annuity, _set_id)
    GROUP BY _set_id, _model;

-- One published life table, from an age on, with survivors per one at that age.
CREATE MACRO _farr.office_table(population, sex, year, age, span, abridged) AS TABLE
    WITH _rows AS MATERIALIZED (
        FROM _farr.office_tables()
        WHERE _population = population AND _sex = sex AND _year = year AND _span = span
            AND _abridged = abridged AND _age >= age
    )
    SELECT _age, _width, _lx / max(_lx) OVER () AS _lx, _ex FROM _rows
    UNION ALL BY NAME
    SELECT error(concat(
        'There is not exactly one ', CASE WHEN abridged THEN 'abridged' ELSE 'complete' END,
        ' life table of ', population, ', sex ', sex, ', year ', year, ', span ', span,
        ' with a row for age ', age, '. The view abridged_life_tables shows which there are.'
    ))::INTEGER AS _age
    FROM (SELECT count(*) FILTER (_age = age) AS _found FROM _rows)
    WHERE _found <> 1;

-- As models/published/decomposition.py.
CREATE MACRO _farr.by_age(population, sex, year, population_2, sex_2, year_2, age, span, abridged)
AS TABLE
    WITH _first AS MATERIALIZED (
        FROM _farr.office_table(population, sex, year, age, span, abridged)
    ), _second AS MATERIALIZED (
        FROM _farr.office_table(population_2, sex_2, year_2, age, span, abridged)
    ), _later AS (
        SELECT _age, _first._width, (_first._lx + _second._lx) / 2 * (_second._ex - _first._ex) AS _rest
        FROM _first FULL JOIN _second USING (_age)
    )
    SELECT _age, _width, _rest - lead(_rest, 1, 0) OVER (ORDER BY _age) AS _years FROM _later;

CREATE MACRO ex_change_by_age(
    population, sex, from_year, to_year, at_age := 0, span := 1, abridged := true
) AS TABLE
    SELECT _age AS age, _width AS width, _years AS contribution
    FROM _farr.by_age(population, sex, from_year, population, sex, to_year, at_age, span, abridged)
    ORDER BY _age;

CREATE MACRO ex_gap_by_age(
    population, sex, other_population, other_sex, year, at_age := 0, span := 1, abridged := true
) AS TABLE
    SELECT _age AS age, _width AS width, _years AS contribution
    FROM _farr.by_age(other_population, other_sex, year, population, sex, year, at_age, span, abridged)
    ORDER BY _age;

-- The views are named without a schema, so that the macros follow `USE` to a pin or to `history`.
CREATE OR REPLACE MACRO _farr.base_sets() AS TABLE
    SELECT set_id AS _set_id, population AS _population, model AS _model, origin + 1 AS _first,
        origin + horizon AS _last, paths_stored AS _stored, model = headline_model AS _headline
    FROM scenario_sets
    LEFT JOIN (SELECT DISTINCT population, headline_model FROM populations) USING (population)
    WHERE scenario = 'base';
CREATE OR REPLACE MACRO _farr.path_rates() AS TABLE
    SELECT set_id AS _set_id, population AS _population, sex AS _sex, path AS _path, year AS _year,
        age AS _age, mx AS _mx
    FROM scenarios;
CREATE OR REPLACE MACRO _farr.tails() AS TABLE
    SELECT set_id AS _set_id, population AS _population, sex AS _sex, path AS _path, age AS _age,
        improvement AS _improvement
    FROM tail_improvements;
CREATE OR REPLACE MACRO _farr.shares() AS TABLE
    SELECT set_id AS _set_id, population AS _population, year AS _year, age AS _age,
        female_share AS _female_share
    FROM sex_shares;
CREATE OR REPLACE MACRO _farr.office_tables() AS TABLE
    SELECT population AS _population, sex AS _sex, true AS _abridged, span AS _span, year AS _year,
        age AS _age, width AS _width, lx AS _lx, ex AS _ex
    FROM abridged_life_tables
    UNION ALL
    SELECT population, sex, false, span, year, age, width, lx, ex FROM complete_life_tables
    UNION ALL
    SELECT population, sex, abridged, span, year, age, width, lx, ex FROM five_year_life_tables;

COMMENT ON MACRO TABLE ex_change_by_age IS
    'The years that each age group adds to the change in life expectancy between two years';
COMMENT ON MACRO TABLE ex_gap_by_age IS
    'The years that each age group adds to life expectancy less that of another population or sex';
COMMENT ON MACRO TABLE annuity IS
    'Summary of the value of 1 a year for life, paid yearly in advance';
COMMENT ON MACRO TABLE annuity_paths IS
    'On each path, the value of 1 a year for life, paid yearly in advance';
COMMENT ON MACRO TABLE life_expectancy IS 'Summary of remaining life expectancy (years)';
COMMENT ON MACRO TABLE life_expectancy_paths IS 'On each path, remaining life expectancy (years)';
COMMENT ON MACRO TABLE survival IS 'Summary of the probability of reaching to_age';
COMMENT ON MACRO TABLE survival_paths IS
    'On each path, the probability of reaching each age up to 130';
