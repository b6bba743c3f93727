-- All that the report reads, by name. $codes lists populations, $sets their headline sets and
-- $years and $ages what their tables show. The first two let DuckDB skip all other files.

-- name: populations
WITH given AS (
    SELECT population, sex, min(age) AS age, list(DISTINCT year) FILTER (provisional) AS years
    FROM life_tables WHERE isfinite(ex) GROUP BY ALL
), coverage AS (
    SELECT population, list(sex ORDER BY sex) AS sexes, max(age) AS first_age,
        any_value(years) AS provisional_years
    FROM given GROUP BY population
), members AS (
    SELECT population, nation, count(*) OVER (PARTITION BY division) AS parts
    FROM (SELECT DISTINCT division, nation, population FROM parts)
    QUALIFY row_number() OVER (PARTITION BY population ORDER BY division) = 1
)
SELECT p.*, sexes, first_age, provisional_years, nation, parts,
    p.population IN (SELECT population FROM backtest_scores) AS backtested,
    p.population IN (SELECT population FROM candidates) AS waiting,
    (SELECT max(last_modified) FROM release_populations AS r
        WHERE r.population = p.population AND r.release_id = p.release_id) AS last_modified
FROM populations AS p LEFT JOIN coverage USING (population) LEFT JOIN members USING (population)
ORDER BY population;

-- name: sets
WITH last_approvals AS (
    SELECT set_id, approved_by, approved_at, note FROM approvals
    QUALIFY row_number() OVER (PARTITION BY set_id ORDER BY approved_at DESC) = 1
)
SELECT *, set_id IN (SELECT id FROM retired WHERE kind = 'set') AS retired
FROM scenario_sets LEFT JOIN last_approvals USING (set_id)
ORDER BY population, scenario != 'base', model, scenario;

-- name: failed_diagnostics
FROM fit_diagnostics WHERE NOT passed ORDER BY population, NOT blocking, model, diagnostic, sex;

-- name: official_sources
SELECT DISTINCT population, source FROM official_projections
WHERE list_contains($codes, population) ORDER BY source;

-- name: cohort_values
SELECT population, sex, year, age, 'ex' AS measure, NULL::DOUBLE AS interest,
    mean, p025, p10, p50, p90, p975
FROM forecast_ex
WHERE list_contains($sets, set_id) AND list_contains($years, year)
    AND list_contains($ages, age) AND basis = 'cohort'
UNION ALL
SELECT population, sex, year, age, 'annuity', interest, mean, p025, p10, p50, p90, p975
FROM annuities
WHERE list_contains($sets, set_id) AND list_contains($years, year)
    AND list_contains($ages, age) AND basis = 'cohort'
ORDER BY ALL;

-- name: observed_ex
SELECT population, sex, age, year, ex FROM life_tables
WHERE list_contains($codes, population) AND list_contains($ages, age) ORDER BY ALL;

-- name: observed_qx
SELECT population, sex, year, age, qx FROM life_tables
WHERE list_contains($codes, population) AND list_contains($years, year) AND age < 110 ORDER BY ALL;

-- name: ex
SELECT population, set_id, sex, basis, age, year, p025, p10, p50, p90, p975 FROM scenario_ex
WHERE list_contains($codes, population) AND list_contains($ages, age)
    AND (list_contains($sets, set_id) OR list_contains($years, year))
ORDER BY ALL;

-- name: annuities
SELECT population, set_id, sex, basis, interest, age, year, p025, p10, p50, p90, p975
FROM scenario_annuities
WHERE list_contains($codes, population) AND list_contains($ages, age)
    AND list_contains($years, year)
ORDER BY ALL;

-- name: qx
SELECT population, sex, year, age, p025, p50, p975 FROM forecast_qx
WHERE list_contains($sets, set_id) AND list_contains($years, year) AND age < 110 ORDER BY ALL;

-- name: observed_improvement
SELECT population, sex, year, age, improvement FROM improvement_rates
WHERE list_contains($codes, population) AND age <= 100;

-- name: improvement
SELECT population, sex, year, age, mean AS improvement FROM forecast_improvement
WHERE list_contains($sets, set_id) AND age <= 100;

-- name: pension_ages
FROM pension_ages WHERE list_contains($sets, set_id) ORDER BY birth_year;

-- name: official
-- Each measure at 65, or at the nearest age that an office gives, and life expectancy at birth.
WITH near AS (
    FROM official_comparison WHERE list_contains($sets, set_id)
    QUALIFY age = 0 AND measure = 'ex' OR age = arg_min(age, (abs(age - 65), age))
        OVER (PARTITION BY population, source, measure, basis)
), newest AS (
    FROM near WINDOW kind AS (PARTITION BY population, source, measure, basis, age)
    QUALIFY edition = max(edition) OVER kind
)
SELECT *, central OR NOT bool_or(central) OVER kind AS "leading" FROM newest
WINDOW kind AS (PARTITION BY population, source, measure, basis, age)
ORDER BY source, edition DESC, variant, year;

-- name: track_record
SELECT population, source, age, count(DISTINCT edition) AS editions, min(year) AS first_year,
    max(year) AS last_year, avg(error) AS mean_error
FROM official_track_record
WHERE list_contains($codes, population) AND central AND measure = 'ex' AND age IN (0, 65)
GROUP BY ALL ORDER BY source, age;

-- name: pace
-- The first three decades, in two bands of pension ages.
WITH early AS (
    SELECT *, (year - min(year) OVER (PARTITION BY set_id)) // 10 AS decade, age >= 85 AS is_old
    FROM forecast_pace WHERE list_contains($sets, set_id) AND age BETWEEN 60 AND 99
)
SELECT population, sex, min(age) AS first_age, max(age) AS last_age, min(year) AS first_year,
    max(year) AS last_year, avg(COLUMNS('pace|_trend|cohort|shock|long_term|other'))
FROM early WHERE decade < 3 GROUP BY population, sex, is_old, decade ORDER BY ALL;

-- name: record_scores
FROM office_record_scores WHERE list_contains($codes, population) ORDER BY source, age;

-- name: record_by_edition
SELECT population, source, age, origin, sqrt(avg((official - observed) ** 2)) AS official_rmse,
    sqrt(avg((p50 - observed) ** 2)) AS farr_rmse
FROM office_record WHERE list_contains($codes, population) AND NOT shock_year
GROUP BY ALL ORDER BY ALL;

-- name: long_term_rates
FROM long_term_rates WHERE list_contains($codes, population) ORDER BY sex;

-- name: sensitivities
FROM forecast_sensitivities WHERE list_contains($sets, set_id) ORDER BY position, sex, year;

-- name: previous
FROM previous_forecasts WHERE list_contains($sets, set_id);

-- name: earlier_sets
SELECT set_id, model FROM history.scenario_sets
WHERE list_contains($codes, population) AND scenario = 'base';

-- name: earlier_values
SELECT population, sex, year, 'ex' AS measure, NULL::DOUBLE AS interest, mean
FROM history.forecast_ex
WHERE list_contains($sets, set_id) AND list_contains($years, year)
    AND list_contains($ages, age) AND basis = 'cohort'
UNION ALL
SELECT population, sex, year, 'annuity', interest, mean FROM history.annuities
WHERE list_contains($sets, set_id) AND list_contains($years, year)
    AND list_contains($ages, age) AND basis = 'cohort';

-- name: weights
SELECT population, model, member, weight FROM ensemble_weights
WHERE list_contains($codes, population) ORDER BY model, weight DESC, member;

-- name: backtest_scores
WITH windows AS (
    SELECT backtest_id, min(origin) AS first_origin, max(origin) AS last_origin,
        max(year) AS last_year
    FROM backtest_forecasts WHERE list_contains($codes, population) GROUP BY backtest_id
)
SELECT population, model, sex, measure, rmse, bias, coverage_80, coverage_95, approximate, in_set,
    origins, first_origin, last_origin, last_year
FROM (FROM backtest_scores WHERE list_contains($codes, population) AND measure IN ('e0', 'e65'))
JOIN windows USING (backtest_id)
LEFT JOIN (FROM model_confidence_set WHERE list_contains($codes, population))
    USING (population, model, sex, measure)
ORDER BY first_origin, last_origin, last_year, origins, rmse, model;

-- name: first_backtests
FROM backtest_forecasts WHERE list_contains($codes, population) AND age = 65
QUALIFY origin = min(origin) OVER (PARTITION BY backtest_id) ORDER BY model, year;

-- name: findings
SELECT population, severity, rule, message, first_year, last_year FROM quality_findings
WHERE list_contains($codes, population)
ORDER BY severity != 'error', severity != 'warning', last_year DESC, rule, message;

-- name: changes
FROM forecast_changes WHERE list_contains($sets, set_id) AND basis = 'cohort';

-- name: causes
FROM forecast_causes WHERE list_contains($sets, set_id) AND basis = 'cohort';

-- name: running
FROM running_year WHERE list_contains($sets, set_id)
QUALIFY rank() OVER (PARTITION BY population ORDER BY year DESC, week DESC) = 1
ORDER BY population, sex, age;

-- name: briefings
SELECT population FROM briefings ORDER BY population;

-- name: schemes
SELECT *, scheme IN (SELECT name FROM retired WHERE kind = 'scheme') AS retired
FROM scheme_valuations ORDER BY scheme;

-- name: rules
SELECT rule, population, measure, year, p025, p50, p975 FROM rule_values ORDER BY rule, year;

-- name: candidates
FROM candidates ORDER BY population, model;

-- name: approvals
SELECT approved_by, date_trunc('minute', approved_at) AS approved_at, note,
    list(population || ' ' || model ORDER BY population, model) AS forecasts
FROM approvals GROUP BY ALL ORDER BY max(approvals.approved_at) DESC;
