// What the product uses of Deno's standard library. Published code cannot rely on the import map:
// `deno pack` leaves its names unresolved, and an import by URL never sees it.
export { parseArgs } from "npm:deno-std@1.4.0/cli/parse_args.js";
export { BinaryHeap } from "npm:deno-std@1.4.0/data_structures/binary_heap.js";
export { format as formatByteSize } from "npm:deno-std@1.4.0/fmt/bytes.js";
export { escape as escapeHtml } from "npm:deno-std@1.4.0/html/entities.js";
export { basename } from "npm:deno-std@1.4.0/path/basename.js";
export { dirname } from "npm:deno-std@1.4.0/path/dirname.js";
export { extname } from "npm:deno-std@1.4.0/path/extname.js";
export { join } from "npm:deno-std@1.4.0/path/join.js";
export { normalize } from "npm:deno-std@1.4.0/path/normalize.js";
export { relative } from "npm:deno-std@1.4.0/path/relative.js";
export { resolve } from "npm:deno-std@1.4.0/path/resolve.js";
export { TextLineStream } from "npm:deno-std@1.4.0/streams/text_line_stream.js";
export { closestString } from "npm:deno-std@1.4.0/text/closest_string.js";
export { levenshteinDistance } from "npm:deno-std@1.4.0/text/levenshtein_distance.js";
export { toKebabCase } from "npm:deno-std@1.4.0/text/to_kebab_case.js";
