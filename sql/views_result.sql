-- One result table. The schema `history` has it for every label and revision. A column that an earlier release
-- did not write is null.
CREATE VIEW history.$table AS
SELECT published.* EXCLUDE (filename), revisions.label, revisions.revision, revisions.is_current
FROM read_parquet($files, schema = $schema, allow_empty = true, filename = true, hive_partitioning = false) AS published
JOIN main.revisions ON revisions.folder = parse_dirpath(parse_dirpath(published.filename));

-- By its plain name it is the current revision of each day.
CREATE VIEW main.$table AS
SELECT * EXCLUDE (label, is_current) FROM history.$table WHERE label = $label AND is_current;
