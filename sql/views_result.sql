-- One result table. The schema `history` has it for every label and revision. A column that an earlier release
-- did not write is null. The day is taken from the path, so that DuckDB opens no file of a day that is left out.
CREATE VIEW history.$table AS
SELECT stored.* EXCLUDE (folder), published.label, published.revision, published.is_current
FROM (
    SELECT
        * EXCLUDE (filename) REPLACE (try_cast(parse_path(filename)[-4] AS DATE) AS trading_date),
        parse_dirpath(parse_dirpath(filename)) AS folder
    FROM read_parquet($files, schema = $schema, filename = true, hive_partitioning = false $if_absent)
) AS stored
JOIN internal.published USING (trading_date, folder);

-- By its plain name it is the current revision of each day.
CREATE VIEW main.$table AS
SELECT * EXCLUDE (label, is_current) FROM history.$table WHERE label = $label AND is_current;
