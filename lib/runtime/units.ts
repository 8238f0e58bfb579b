import { formatByteSize } from "../std.ts";

export const KIB = 1024;
export const MIB = 1024 * KIB;
export const GIB = 1024 * MIB;

/** Reads "256M" or "1.5GiB". Units are powers of 1024, as in Slurm. NaN if it is no size. */
export function parseSize(size: string | number): number {
  if (typeof size === "number") return size;
  const match = /^(\d+(?:\.\d+)?(?:e\d+)?) ?([kmgt]?)(?:i?b)?$/i.exec(size);
  if (!match) return NaN;
  return Math.floor(Number(match[1]) * KIB ** " kmgt".indexOf(match[2].toLowerCase() || " "));
}

/** A size as a flag's value, rounded up. */
export function sizeFlag(bytes: number): string {
  return bytes > 8 * GIB ? `${Math.ceil(bytes / GIB)}G` : `${Math.ceil(bytes / MIB)}M`;
}

export function formatBytes(bytes: number): string {
  return formatByteSize(bytes, { binary: true, maximumFractionDigits: 1 });
}

export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** To three figures, as in "4.94 Mb". */
export function formatBases(bases: number): string {
  const rounded = Number(bases.toPrecision(3));
  const power = clamp(Math.floor(Math.log10(rounded) / 3), 0, 4);
  return `${rounded / 1000 ** power} ${["bases", "kb", "Mb", "Gb", "Tb"][power]}`;
}

/** Never rounds up to 100% or down to 0%: either would read as a guarantee. */
export function formatShare(part: number, whole: number): string {
  const percent = whole ? 100 * part / whole : 0;
  if (part < whole && percent > 99.99) return ">99.99%";
  if (part > 0 && percent < 0.01) return "<0.01%";
  return `${Number(percent.toFixed(percent > 99 || percent < 1 ? 2 : 1))}%`;
}

export function clamp(value: number, lowest: number, highest: number): number {
  return Math.max(lowest, Math.min(highest, value));
}

export function sum<T>(items: Iterable<T>, amount: (item: T) => number): number {
  let total = 0;
  for (const item of items) total += amount(item);
  return total;
}

/** Undefined if none of the figures is there. */
export function sumIfAny(figures: (number | undefined)[]): number | undefined {
  const known = figures.filter((figure) => figure !== undefined);
  return known.length ? sum(known, Number) : undefined;
}

/** The largest amount, or 0 for no items. */
export function largest<T>(items: Iterable<T>, amount: (item: T) => number): number {
  let most = 0;
  for (const item of items) most = Math.max(most, amount(item));
  return most;
}
