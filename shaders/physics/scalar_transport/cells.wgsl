// The cells whose scalars meet a body or a face that is not periodic. One that meets two is listed once for each.
{{ host_struct("ScalarCell") }}

var<storage, read_write> cells: array<ScalarCell>;
