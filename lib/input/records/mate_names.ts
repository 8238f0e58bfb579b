// Whether two read names can be those of mates. Only the first word of a header counts.

const SPACE = 32;
const ONE = 49;
const TWO = 50;
/** Older Illumina runs gave number 2 to the index read. */
const THREE = 51;
const NINE = 57;
const LETTER_R = 114;
const LOWER_CASE_BIT = 32;

const LATIN1 = new TextDecoder("latin1");
const ENCODER = new TextEncoder();

const FIRST_SUFFIX = /[^a-z0-9](f|fw|fwd|forward|l|left|a|x|f3)$/i;
const SECOND_SUFFIX = /[^a-z0-9](r|rv|rev|reverse|right|b|y|r3)$/i;
const FIRST_ADDED = /[^a-z0-9](r?1|f|fw|fwd|forward|left)$/i;
const SECOND_ADDED = /[^a-z0-9](r?[23]|r|rv|rev|reverse|right)$/i;
/** Here a last 1 is a spot's number, or the y of Illumina's five or seven fields, and no mark. */
const COUNTED = /^[SED]RR\d+\.1$|^([^:]+:|([^:]+:){3})(\d+:){3}1$/;

/** A run's index and UMI reads take numbers too, so its mates may be 2 and 3, or 3 and 4. */
const READ_NUMBER = /(?<=\/|\.\d+\.)[1-4]$|(?<=[^a-z0-9])[ri][1-4]$/i;
const MARK = /^([ri]?[1-4]|fw?d?|forward|l|left|a|x|f3|rv?|rev|reverse|right|b|y)$/i;

function isAlphanumeric(byte: number): boolean {
  const lower = byte | LOWER_CASE_BIT;
  return (byte >= 48 && byte <= NINE) || (lower >= 97 && lower <= 122);
}

/** How many bytes of their first words two names share. */
function sharedBytes(text: Uint8Array, first: number, second: number): number {
  let count = 0;
  while (text[first + count] === text[second + count] && text[first + count] > SPACE) count++;
  return count;
}

function firstWord(text: Uint8Array, start: number): string {
  let end = start;
  while (text[end] > SPACE) end++;
  return LATIN1.decode(text.slice(start, end));
}

/** `first` and `second` are where the names start in `text`; each ends in a line end. */
export function haveSameName(text: Uint8Array, first: number, second: number): boolean {
  const shared = sharedBytes(text, first, second);
  return text[first + shared] <= SPACE && text[second + shared] <= SPACE;
}

function differInOneMark(text: Uint8Array, first: number, second: number): boolean {
  const shared = sharedBytes(text, first, second);
  const firstByte = text[first + shared];
  const secondByte = text[second + shared];
  if (firstByte <= SPACE && secondByte <= SPACE) return true;
  if (firstByte === ONE && (secondByte === TWO || secondByte === THREE)) {
    const hasR = (text[first + shared - 1] | LOWER_CASE_BIT) === LETTER_R && shared > 2;
    const before = shared - (hasR ? 2 : 1);
    return before >= 0 && !isAlphanumeric(text[first + before]) &&
      !isAlphanumeric(text[first + shared + 1]) &&
      haveSameName(text, first + shared + 1, second + shared + 1);
  }
  // Names that first differ in a digit or sign have no marks in words.
  if (firstByte <= NINE || secondByte <= NINE) return false;
  const [firstStem, isFirst] = firstWord(text, first).split(FIRST_SUFFIX);
  const [secondStem, isSecond] = firstWord(text, second).split(SECOND_SUFFIX);
  return Boolean(isFirst && isSecond) && firstStem === secondStem;
}

function namesPass(first: string, second: string, test: typeof differInOneMark): boolean {
  return test(ENCODER.encode(`@${first}\n@${second}\n`), 1, ENCODER.encode(first).length + 3);
}

/** Programs add "/1" and "/2" to names that had marks already. */
function differInTwoMarks(text: Uint8Array, first: number, second: number): boolean {
  const [firstStem, isFirst] = firstWord(text, first).split(FIRST_ADDED);
  const [secondStem, isSecond] = firstWord(text, second).split(SECOND_ADDED);
  return Boolean(isFirst && isSecond) && !COUNTED.test(firstStem) &&
    namesPass(firstStem, secondStem, differInOneMark);
}

/** The same word, or words that differ only in one or two marks for first and second. */
export function areMateNames(text: Uint8Array, first: number, second: number): boolean {
  return differInOneMark(text, first, second) || differInTwoMarks(text, first, second);
}

/** For reads at one place in two files: mates in either order, or the same but for a read's number. */
export function areOfOneFragment(text: Uint8Array, one: number, other: number): boolean {
  if (areMateNames(text, one, other) || areMateNames(text, other, one)) return true;
  const [first, second] = [one, other].map((start) => firstWord(text, start).split(READ_NUMBER));
  return first.length > 1 && second.length > 1 && first[0] === second[0];
}

/** The same for a carried read, where one of the two may lack a number, as beside mates from BAM. */
export function goesWith(text: Uint8Array, carried: number, read: number): boolean {
  if (areOfOneFragment(text, carried, read)) return true;
  const [first, second] = [carried, read].map((start) => firstWord(text, start));
  return first.replace(/\/[1-4]$/, "") === second.replace(/\/[1-4]$/, "");
}

/** For whole headers. */
export function areMates(one: string, other: string): boolean {
  return namesPass(one, other, areOfOneFragment);
}

/** From Illumina's "1:N:0" after the first word, or from a "/1" that ends a word. */
export function readNumberOf(header: string): number | undefined {
  const [, illumina, slashed] = /\s([1-4]):[YN]:|\/([12])(?:\s|$)/.exec(header) ?? [];
  return Number(illumina ?? slashed) || undefined;
}

/**
 * For two headers of one fragment: below 0 if `one` is the first mate, above 0 if `other` is, and 0 if they
 * are marked as the same mate. Undefined if they are not marked.
 */
export function mateOrder(one: string, other: string): number | undefined {
  const [word, otherWord] = [one, other].map((header) => header.split(/\s/)[0]);
  if (!areMates(one, other)) return undefined;
  // Every first mark sorts before its second: 1 and 2, forward and reverse, left and right.
  if (word !== otherWord) return word.toLowerCase() < otherWord.toLowerCase() ? -1 : 1;
  const [number, otherNumber] = [one, other].map(readNumberOf);
  return number && otherNumber && number - otherNumber;
}

/** For whole headers. */
export function carriesFor(carried: string, read: string): boolean {
  return namesPass(carried, read, goesWith);
}

/** Equal for the headers of one fragment, and for few others. It spares comparing all with all. */
export function roughName(header: string): string {
  return header.split(/\s/)[0].split(/[^a-z0-9]/i).filter((part) => !MARK.test(part)).join();
}
