-- What is in force in place of each rejected submission. `file` is NULL where nothing is.
SELECT
    rejected.submission, rejected.period,
    in_force.standing, in_force.submitted_at, in_force.file, in_force.sheet, in_force."row"
FROM rejected
LEFT JOIN in_force
    ON (in_force.table_name, in_force.period) = (rejected.table_name, rejected.period)
    AND in_force.facility = rejected.facility
    AND in_force.reserve_class IS NOT DISTINCT FROM rejected.reserve_class
ORDER BY rejected.submission, rejected.period;
