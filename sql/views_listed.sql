-- The revisions that are there as `mce query` starts.
CREATE TEMP TABLE listed_revisions AS
SELECT
    parse_path(file)[-4] AS label,
    try_cast(parse_path(file)[-3] AS DATE) AS trading_date,
    try_cast(parse_path(file)[-2] AS BIGINT) AS revision,
    parse_dirpath(file) AS folder
FROM glob(?);
