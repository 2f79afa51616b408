-- Each submission, once for every cleared period that it covers or would have covered.
CREATE TEMP TABLE coverage AS
WITH today AS (
    FROM submissions
    WHERE unread_period IS NULL
        AND (weekday IS NULL OR NOT standing OR weekday IN (SELECT weekday FROM periods))
),
covered AS (
    SELECT today.*, periods.period AS covers, starts_at FROM today JOIN periods USING (period)
    UNION ALL
    SELECT today.*, periods.period, starts_at FROM today, periods WHERE today.period IS NULL
)
SELECT
    submission, table_name, facility, reserve_class, standing, weekday, submitted_at, submitted_at_text,
    file, sheet, "row", sender, in_own_folder, age, superseded,
    covers AS period,
    period IS NOT NULL AS names_period,
    (epoch_us(starts_at) - epoch_us(submitted_at)) / 60e6 AS minutes_ahead
FROM covered;
