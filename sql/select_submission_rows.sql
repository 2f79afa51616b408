-- The rows of one offer or bid table, each with the submission that it belongs to.
SELECT members.submission, ${table}.*
FROM ${table}
JOIN (SELECT submission, unnest(ids) AS id FROM submissions WHERE table_name = '${table}') AS members
    ON members.id = ${table}.id
ORDER BY submission, block, position;
