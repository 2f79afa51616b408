-- A submission is the rows that share a key, period, weekday and submitted_at. Where a period or a time
-- could not be read, its text stands in, so that the row cannot join a sound submission. Nor can a row that
-- is set apart, such as one for another participant's facility. Rows of a participant's own folder never join
-- those of the operator's.
CREATE TABLE submissions AS
WITH offer_rows AS (
    SELECT 'energy_offers' AS table_name, NULL AS reserve_class, * FROM energy_offers
    UNION ALL BY NAME SELECT 'reserve_offers' AS table_name, * FROM reserve_offers
    UNION ALL BY NAME SELECT 'regulation_offers' AS table_name, * FROM regulation_offers
    UNION ALL BY NAME SELECT 'energy_bids' AS table_name, * FROM energy_bids
),
grouped AS (
    SELECT
        table_name, standing, age, superseded, facility, reserve_class, period, weekday, submitted_at, apart,
        starts_with(file, 'from/') AS in_own_folder,
        CASE WHEN period IS NULL THEN period_text END AS unread_period,
        CASE WHEN submitted_at IS NULL THEN submitted_at_text END AS unread_time,
        list(id) AS ids,
        min(id) AS first_id,
        arg_min(
            {'file': file, 'sheet': sheet, 'row': "row", 'sender': sender, 'time': submitted_at_text}, position
        ) AS source
    FROM offer_rows
    GROUP BY ALL
)
SELECT
    row_number() OVER (ORDER BY table_name, first_id) AS submission,
    * EXCLUDE (first_id, source, apart),
    source.file, source.sheet, source."row", source.sender, source.time AS submitted_at_text
FROM grouped;
