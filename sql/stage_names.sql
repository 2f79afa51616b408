-- Every registered name, by kind. The first spelling is the one that results use.
CREATE TABLE names AS
WITH spellings AS (
    ${registrations}
    UNION ALL SELECT 'reserve_class', unnest($reserve_classes::VARCHAR[]), 0
    UNION ALL SELECT 'service', unnest(list_append($reserve_classes::VARCHAR[], 'regulation')), 0
),
with_elements AS (
    FROM spellings
    UNION ALL SELECT 'element', name, position FROM spellings WHERE kind IN ('line', 'facility', 'unit')
)
SELECT kind, lower(name) AS folded, first(name ORDER BY position, name) AS name
FROM with_elements
WHERE name IS NOT NULL
GROUP BY ALL;
