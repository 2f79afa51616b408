-- One table as it was read, with names as registered, defaults filled in, and one row for each period
-- of a range. Nothing is left out: a value that could not be read is NULL beside its text.
CREATE TABLE ${table} AS
SELECT row_number() OVER () AS id, *
FROM (
    SELECT ${columns}
    FROM read_${table} AS cells
    ${name_joins}
);
