CREATE SCHEMA history;
CREATE SCHEMA internal;

-- Read as text, which over thousands of small files is ten times as fast as read_json.
CREATE VIEW internal.manifests AS
SELECT
    parse_path(filename)[-4] AS label,
    try_cast(parse_path(filename)[-3] AS DATE) AS trading_date,
    try_cast(parse_path(filename)[-2] AS BIGINT) AS revision,
    parse_dirpath(filename) AS folder,
    (content ->> 'published_at')::TIMESTAMPTZ AS published_at,
    content AS manifest
FROM read_text($manifests);

-- The revisions that count. For `mce query` they are those that were there as it started. Otherwise a revision
-- counts only for transactions that began a moment after it was stamped, by when its folder is in place. So
-- every table in one transaction shows the same revisions, whatever is published meanwhile.
CREATE VIEW internal.published AS
SELECT
    label,
    trading_date,
    revision,
    revision = max(revision) OVER (PARTITION BY label, trading_date) AS is_current,
    folder
FROM (FROM $published)
WHERE trading_date IS NOT NULL AND revision IS NOT NULL; -- a folder such as `0001 copy` is none of ours

CREATE VIEW main.revisions AS
WITH finals AS (
    SELECT
        parse_dirpath(filename) AS day_folder,
        (content ->> 'revision')::BIGINT AS first_final,
        (content ->> 'finalised_at')::TIMESTAMPTZ AS finalised_at,
        content ->> 'finalised_by' AS finalised_by,
        content ->> 'reason' AS finalised_reason
    FROM read_text($finals)
)
SELECT
    published.label,
    published.trading_date,
    published.revision,
    is_current,
    published_at,
    manifest ->> 'reason' AS reason,
    manifest ->> 'run_id' AS run_id,
    manifest ->> '$.options.run_type' AS run_type,
    (manifest ->> '$.options.relax_lines')::BOOLEAN AS relax_lines,
    (manifest -> 'versions')::MAP(VARCHAR, VARCHAR) AS versions,
    published.folder,
    manifest ->> 'published_by' AS published_by,
    manifest ->> 'stated_reason' AS stated_reason,
    first_final IS NOT NULL AS is_final,
    finalised_at,
    finalised_by,
    finalised_reason,
    coalesce((manifest ->> '$.options.chain')::BOOLEAN, false) AS chained
FROM internal.published
JOIN internal.manifests USING (trading_date, folder)
LEFT JOIN finals ON day_folder = parse_dirpath(published.folder) AND published.revision >= first_final;
