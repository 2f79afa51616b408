-- For each row of a rejected submission, the periods in which no later submission has taken its place.
SELECT offer_rows.file, offer_rows.sheet, offer_rows."row",
    coalesce(list(DISTINCT rejected.period) FILTER (WHERE NOT replaced), []) AS periods
FROM $table AS offer_rows
JOIN (SELECT submission, unnest(ids) AS id FROM submissions WHERE table_name = '$table') AS members USING (id)
JOIN (
    SELECT rejected.submission, rejected.period,
        coalesce(
            (rejected.standing OR NOT in_force.standing)
                AND in_force.submitted_at > coalesce(
                    rejected.submitted_at, if(rejected.submitted_at_text IS NULL, TIMESTAMP '-infinity', NULL)
                ),
            false
        ) AS replaced
    FROM rejected
    LEFT JOIN in_force
        ON (in_force.table_name, in_force.period) = (rejected.table_name, rejected.period)
        AND in_force.facility = rejected.facility
        AND in_force.reserve_class IS NOT DISTINCT FROM rejected.reserve_class
) AS rejected USING (submission)
GROUP BY ALL;
