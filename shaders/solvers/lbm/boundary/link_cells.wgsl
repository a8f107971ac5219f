// A list of cells, each with some of its links: one bit for each direction.
{{ host_struct("LinkCell") }}

var<storage> cells: array<LinkCell>;
