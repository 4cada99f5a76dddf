// What to do about each ref, from what both sides have and what they last agreed on.
import {
  HEAD,
  type Move,
  OBJECT,
  type Refs,
  type RefState,
  UPSTREAM,
} from '../../../firewall/git/repository.js';
import { printable } from '../../cli/terminal.js';

export interface RefSteps {
  agreed: Move[];
  in: Move[];
  out: Move[];
  /** The agent's changes that are not forced on the host, each with a clause that says why. */
  held: Map<string, string>;
}

export const REMOTE = 'refs/remotes/';
/** What git does not allow in a name. */
const FORBIDDEN = /[\0-\x20\x7f~^:?*[\\\uFFFD]|\.\.|@\{|\/[./]|\.lock(?:\/|$)|[./]$/;

/** A branch that is called HEAD, or that starts with a dash, would change what the user's commands mean. */
export function isRefName(name: string): boolean {
  return (
    name.length <= 250 &&
    /^refs\/(?:heads|tags|remotes)\/(?!-|HEAD$|refs\/)./.test(name) &&
    !FORBIDDEN.test(name)
  );
}

/** Whether the agent's value could be given to the host's git. */
export function isWellFormed(name: string, value: string | undefined): boolean {
  const isBranch = (ref = '') => ref.startsWith('refs/heads/') && isRefName(ref);
  if (name === HEAD) return OBJECT.test(value ?? '') || isBranch(value);
  if (!name.startsWith(UPSTREAM))
    return isRefName(name) && (value === undefined || OBJECT.test(value));
  const [, merge, ...more] = value?.split(' ') ?? [];
  return (
    isBranch(`refs/heads/${name.slice(UPSTREAM.length)}`) &&
    (value === undefined || (isBranch(merge) && more.length === 0))
  );
}

export async function decideRefs(
  agreed: Refs,
  host: RefState,
  copy: RefState,
  /** Why the host cannot take the agent's value at all, if it cannot. An empty reason is not worth a word. */
  refusal: (name: string) => string | undefined,
  isAncestor: (older: string, newer: string) => Promise<boolean>,
): Promise<RefSteps> {
  const steps: RefSteps = { agreed: [], in: [], out: [], held: new Map() };
  const hold = (name: string, why: string) =>
    why && !name.startsWith(REMOTE) && steps.held.set(name, why);
  for (const name of new Set([...agreed.keys(), ...host.refs.keys(), ...copy.refs.keys()])) {
    const [base, users, agents] = [agreed.get(name), host.refs.get(name), copy.refs.get(name)];
    if (users === agents) {
      if (base !== users) steps.agreed.push({ name, to: users });
      continue;
    }
    // HEAD wanders during a rebase, and counts when that is over.
    if (name === HEAD && copy.pinned.includes(HEAD)) continue;
    const refused = agents === base ? undefined : refusal(name);
    // One side may have gone on from all that the other did.
    const follows = async (older?: string, newer?: string) =>
      refused === undefined &&
      /^refs\/(?:heads|remotes)\//.test(name) &&
      older !== undefined &&
      newer !== undefined &&
      (base === undefined || (await isAncestor(base, older))) &&
      (await isAncestor(older, newer));
    const isIn =
      agents === base ||
      (users !== base &&
        (agents === undefined || name.startsWith(UPSTREAM) || (await follows(agents, users))));
    if (isIn) {
      if (
        !copy.pinned.includes(name) &&
        !(name === HEAD && base && copy.refs.size > 1 && host.pinned.includes(HEAD))
      )
        steps.in.push({ name, from: agents, to: users });
    } else if (refused !== undefined) hold(name, refused);
    else if (users !== base && !(await follows(users, agents)))
      hold(name, 'it moved on both sides');
    else if (host.pinned.includes(name))
      hold(name, 'you had a merge or a rebase under way on it, or had it in another worktree');
    else steps.out.push({ name, from: users, to: agents });
  }
  steps.in = keepingHeadSound(steps.in, copy, host.refs, () => undefined);
  steps.out = keepingHeadSound(steps.out, host, copy.refs, hold);
  return steps;
}

/** HEAD goes only to a branch that both sides have alike, and its branch is not deleted under it. */
function keepingHeadSound(
  moves: Move[],
  { refs, pinned }: RefState,
  other: Refs,
  hold: (name: string, why: string) => unknown,
): Move[] {
  const after = (name: string) =>
    (moves.find((move) => move.name === name) ?? { to: refs.get(name) }).to;
  const target = after(HEAD) ?? '';
  const switches = target !== refs.get(HEAD);
  const isSound =
    OBJECT.test(target) || (after(target) === other.get(target) && !pinned.includes(target));
  const head = switches && isSound ? target : refs.get(HEAD);
  return moves.filter(({ name, to }) => {
    if (name === HEAD && !isSound)
      hold(
        name,
        `the agent switched to ${printable(target.replace('refs/heads/', ''))}, which you have in another worktree or at another commit. The files here are that branch's now, and \`agent-vault undo\` puts yours back`,
      );
    else if (name === head && to === undefined) hold(name, 'you have it checked out');
    else return true;
    return false;
  });
}
