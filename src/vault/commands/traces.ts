// What is kept of a command's value: enough to know it in a text, and not the value itself.
import { createHash } from 'node:crypto';

export interface Trace {
  /** In UTF-16 units. */
  length: number;
  /** A rolling hash, which picks the places that are worth a digest. */
  roll: number;
  sha256: string;
  /** How the value was encoded, if it was. */
  encoding?: string | undefined;
}

const MOST_TRACES = 32;
const BASE = 0x01000193;

const digest = (text: string) => createHash('sha256').update(text).digest('hex');

function rollOf(text: string, length: number): number {
  let roll = 0;
  for (let at = 0; at < length; at++) roll = (Math.imul(roll, BASE) + text.charCodeAt(at)) | 0;
  return roll;
}

export function traceOf(text: string, encoding?: string): Trace {
  return { length: text.length, roll: rollOf(text, text.length), sha256: digest(text), encoding };
}

/** The newest first, each once. */
export function withTraces(old: Trace[], added: Trace[]): Trace[] {
  return [...added, ...old]
    .filter((one, at, all) => all.findIndex(({ sha256 }) => sha256 === one.sha256) === at)
    .slice(0, MOST_TRACES);
}

/** The pieces of a text that these are traces of, in the traces' order. Each length costs one pass. */
export function findTraced(text: string, traces: Trace[]): [Trace, string][] {
  const found = new Map<Trace, string>();
  for (const length of new Set(traces.map((trace) => trace.length))) {
    if (length > text.length) continue;
    const wanted = traces.filter((trace) => trace.length === length);
    const sieve = new Uint8Array(2 ** 16);
    for (const { roll } of wanted) sieve[roll >>> 16] = 1;
    let weight = 1;
    for (let n = 0; n < length; n++) weight = Math.imul(weight, BASE);
    for (let start = 0, roll = rollOf(text, length); ; start++) {
      if (sieve[roll >>> 16]) {
        for (const trace of wanted) {
          if (trace.roll !== roll || found.has(trace)) continue;
          const piece = text.slice(start, start + length);
          if (digest(piece) === trace.sha256) found.set(trace, piece);
        }
      }
      if (start + length === text.length) break;
      const leaving = Math.imul(text.charCodeAt(start), weight);
      roll = (Math.imul(roll, BASE) - leaving + text.charCodeAt(start + length)) | 0;
    }
  }
  return traces.flatMap((trace): [Trace, string][] => {
    const piece = found.get(trace);
    return piece === undefined ? [] : [[trace, piece]];
  });
}
