-- Every revision, read from the manifests whenever it is queried.
--
-- A revision counts only for transactions that began a moment after it was stamped, by when its folder is in
-- place. So every table in one transaction shows the same revisions, whatever is published meanwhile.
CREATE VIEW revisions AS
SELECT
    label,
    trading_date,
    revision,
    revision = max(revision) OVER (PARTITION BY label, trading_date) AS is_current,
    published_at,
    reason,
    run_id,
    options.run_type,
    options.relax_lines,
    versions,
    parse_dirpath(filename) AS folder
FROM read_json(
    $manifests,
    filename = true,
    hive_partitioning = false,
    columns = {
        label: 'VARCHAR',
        trading_date: 'DATE',
        revision: 'BIGINT',
        published_at: 'TIMESTAMPTZ',
        reason: 'VARCHAR',
        run_id: 'VARCHAR',
        options: 'STRUCT(run_type VARCHAR, relax_lines BOOLEAN)',
        versions: 'MAP(VARCHAR, VARCHAR)'
    }
)
WHERE $pinned OR epoch_ms(published_at) + 100 <= epoch_ms(now());

CREATE SCHEMA history;
