-- A table's rows for each cleared period. Rows for a named period replace the every-period rows of their key.
SELECT ${columns}
FROM (
    SELECT periods.period, given.period IS NOT NULL AS names_period, given.* EXCLUDE (period)
    FROM (SELECT *, unnest(if(period_text IS NULL, range(1, 49), [period])) AS covers FROM ${table}) AS given
    JOIN periods ON periods.period = given.covers
)
QUALIFY names_period = bool_or(names_period) OVER (PARTITION BY period, ${key})
ORDER BY period, position;
