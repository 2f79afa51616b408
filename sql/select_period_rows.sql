-- A table's rows for each cleared period. Rows for a named period replace the every-period rows of their key.
-- Where participants add to a table, so that it has several folders, the newest comes before that.
SELECT ${columns}
FROM (
    SELECT periods.period, given.period IS NOT NULL AS names_period, given.* EXCLUDE (period)
    FROM (
        SELECT *, unnest(if(period_text IS NULL, range(1, 49), [period])) AS covers FROM ${table}
        WHERE position NOT IN (SELECT position FROM rejected_rows WHERE table_name = '${table}')
    ) AS given
    JOIN periods ON periods.period = given.covers
)
QUALIFY 1 = rank() OVER (PARTITION BY period, ${key} ORDER BY age, names_period DESC)
ORDER BY period, position;
