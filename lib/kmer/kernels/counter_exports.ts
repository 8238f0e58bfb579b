// What the host can call in an instance that is made for one array of counters.
export { configure, loadedSum } from "./settings.ts";
export { addToBytes, compareCopied, compareCounters, openCounters } from "./select/counters.ts";
export { fetchListed, touchCounters, writeBits, writeValues } from "./select/fetch.ts";
