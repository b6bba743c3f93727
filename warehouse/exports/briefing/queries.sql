-- Every figure of the briefing, by name. The page shows each query as it was run.

-- name: expectancy
SELECT sex, age, year, ex, ex_lower, ex_upper, provisional,
    CASE WHEN lag(year) OVER years = year - 1 THEN ex - lag(ex) OVER years END AS change
FROM abridged_life_tables
WHERE population = $population AND span = 1 AND isfinite(ex)
WINDOW years AS (PARTITION BY sex, age ORDER BY year)
QUALIFY age IN (min(age) OVER (PARTITION BY sex), 65) AND year > max(year) OVER () - 30
ORDER BY sex, age, year

-- name: running
SELECT sex, age, year, week, ex, ex_p10, ex_p90
FROM running_year WHERE population = $population
QUALIFY week = max(week) OVER () ORDER BY sex, age

-- name: change
SELECT $sex AS sex, min(age) AS age,
    CASE WHEN count(width) = count(*) THEN max(age + width) - 1 ELSE 110 END AS last_age,
    sum(contribution) AS years, sum(sum(contribution)) OVER () AS total
FROM ex_change_by_age($population, $sex, $since, $year, at_age := $age)
GROUP BY len(list_filter([15, 45, 65, 75, 85], lambda border: border <= age))
ORDER BY 2

-- name: excess_years
SELECT source, year, weeks, age_group, age, last_age, deaths, expected, expected_lower,
    expected_upper, excess, excess_lower, excess_upper, 100 * excess_share AS percent,
    provisional, baseline, baseline_model, baseline_first_year, baseline_last_year
FROM excess_deaths WHERE population = $population
-- Final counts of the calendar year where there are any, and else the sum of its weeks.
QUALIFY dense_rank() OVER (
    PARTITION BY year ORDER BY source = 'yearly' AND NOT provisional DESC, source, sex
) = 1 AND year > max(year) OVER () - 15
ORDER BY year, age_group = 'all', age

-- name: excess_weeks
SELECT year, week, deaths, expected, expected_lower, expected_upper
FROM weekly_excess_deaths WHERE population = $population AND age_group = 'all'
QUALIFY dense_rank() OVER (PARTITION BY year ORDER BY sex) = 1 AND year > max(year) OVER () - 3
ORDER BY year, week

-- name: regions
WITH members AS (
    SELECT DISTINCT division, population FROM parts WHERE nation = $population
    QUALIFY division = min(division) OVER ()
), latest AS (
    SELECT * FROM members JOIN standardised_ratios USING (population)
    WHERE age_group = 'all' AND span IN (1, 3)
    -- The last three years, and both sexes where there are both.
    QUALIFY dense_rank() OVER (ORDER BY span DESC, year DESC, sex) = 1
)
SELECT division, population, coalesce(nullif(p.name, ''), population) AS name, sex,
    latest.first_year, year, age, latest.deaths, 100 * ratio AS ratio,
    100 * ratio_lower AS ratio_lower, 100 * ratio_upper AS ratio_upper,
    ex, ex_lower, ex_upper, person_years_at_risk
FROM latest JOIN populations AS p USING (population)
LEFT JOIN (
    SELECT population, sex, span, year, age, ex, ex_lower, ex_upper,
        sum(exposure) OVER (PARTITION BY population, sex, span, year) AS person_years_at_risk
    FROM abridged_life_tables WHERE population IN (SELECT population FROM members)
) USING (population, sex, span, year, age)
ORDER BY ratio, population

-- name: outlook
SELECT sex, age, year, p025, p10, p50, p90, p975
FROM forecast_ex WHERE population = $population AND model = $model AND basis = 'period'
QUALIFY age IN (min(age) OVER (PARTITION BY sex), 65) AND year < min(year) OVER () + 40
ORDER BY sex, age, year

-- name: official
SELECT source, edition, variant, central, sex, age, year, value, p10, p50, p90,
    official_percentile
FROM official_comparison
WHERE population = $population AND model = $model AND measure = 'ex' AND basis = 'period'
    AND central AND age IN (0, 65)
QUALIFY edition = max(edition) OVER (PARTITION BY source)
ORDER BY source, sex, age, year

-- name: rule
SELECT rule, law, measure, year, status, p025, p10, p50, p90, p975
FROM rule_values WHERE population = $population
QUALIFY dense_rank() OVER (ORDER BY measure <> 'pension_age', rule) = 1
ORDER BY year

-- name: odds
SELECT year, step, 100 * chance AS percent
FROM rule_steps WHERE population = $population AND rule = $rule AND direction = 'rise'
ORDER BY step, year
