-- The blocks in force in each period, with every per-offer value on all of them.
SELECT ${columns}
FROM (
    SELECT in_force.submission, in_force.period, ${table}.* EXCLUDE (period)
    FROM in_force
    JOIN (SELECT submission, unnest(ids) AS id FROM submissions WHERE table_name = '${table}') AS members
        USING (submission)
    JOIN ${table} ON ${table}.id = members.id
)
WINDOW offer AS (PARTITION BY submission, period)
ORDER BY period, ${key}, block;
