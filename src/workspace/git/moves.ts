// Refs and their moves, as the keeper tells of them.
import * as v from 'valibot';
import { ChannelLost } from '../../../firewall/copy/channel.js';
import type { Move } from '../../../firewall/git/repository.js';
import { printable } from '../../cli/terminal.js';
import { reasonOf } from '../../errors.js';

const MOST_REFS = 200_000;
export const PAIRS = v.pipe(v.array(v.tuple([v.string(), v.string()])), v.maxLength(MOST_REFS));
export const STATE = v.object({ refs: PAIRS, pinned: v.array(v.string()) });

/** All of the moves fail together when the index is locked. */
export async function tried(
  moves: Move[],
  move: () => Promise<Map<string, string>>,
): Promise<Map<string, string>> {
  try {
    return moves.length > 0 ? await move() : new Map();
  } catch (error) {
    if (error instanceof ChannelLost) throw error;
    return new Map(moves.map(({ name }) => [name, printable(reasonOf(error))]));
  }
}
