// What the host would run waits for the user's yes.
import type { Path } from '../../../../firewall/copy/names.js';
import { isFile, isLink, printOf } from '../../../../firewall/copy/prints.js';
import { confirm } from '../../../cli/prompt.js';
import { forTerminal, patchOf, type Version } from '../../history/patch.js';
import type { Parts } from '../parts.js';
import { inspect, maskOf } from '../../secrets/inspect.js';
import { type Keeper, whole } from '../keeper.js';

/** A change that is longer is named as such, so that it cannot push another off the screen. */
const [LARGEST, MOST_LINES] = [2 ** 18, 60];

/** With nobody to ask, the answer is yes, and the caller reports what was carried. */
export async function approve(
  keeper: Keeper,
  paths: Path[],
  newRepository: boolean,
  parts: Parts,
): Promise<boolean> {
  const { setting, sides, notices, restorer, knowledge } = parts;
  if (!setting.attended) return true;
  const contents = new Map<Path, Buffer | undefined>();
  await keeper.get(
    paths.filter((path) => isFile(sides.copy(path)) || isLink(sides.copy(path))),
    async (path, got, bytes) => {
      const content = await whole(got, bytes, LARGEST).catch(() => undefined);
      if (content && printOf(got.kind, content) === sides.copy(path)) contents.set(path, content);
    },
  );
  const masked = (bytes: Buffer | undefined) => {
    const secret = bytes && inspect(knowledge.plain, bytes, false);
    return secret ? maskOf(knowledge.plain, secret) : bytes;
  };
  const firstWith = new Map<string | undefined, Path>();
  const shown = paths.toSorted().map((path) => {
    const [agreed, print] = [sides.agreed(path), sides.copy(path)];
    const twin = agreed?.host ? undefined : firstWith.get(print);
    if (twin) return [`new, and the same as ${notices.name(twin)}: ${notices.name(path)}`];
    if (!agreed?.host) firstWith.set(print, path);
    const old = agreed?.hidden
      ? undefined
      : agreed?.mask
        ? restorer.shown(path, agreed.mask)
        : restorer.original(path);
    const before: Version | undefined = agreed?.host
      ? { print: agreed.host, content: masked(old) }
      : undefined;
    const after = print ? { print, content: masked(contents.get(path)) } : undefined;
    const lines = forTerminal(patchOf(notices.name(path), before, after).text)
      .split('\n')
      .slice(0, -1);
    const more =
      lines.length > MOST_LINES
        ? [`… and ${lines.length - MOST_LINES} more lines, which are not shown`]
        : [];
    return [
      ...lines
        .slice(0, MOST_LINES)
        .map((line) => (line.length > 400 ? `${line.slice(0, 400)}… (cut)` : line)),
      ...more,
    ];
  });
  const names = [
    ...paths.map((path) => notices.name(path)).sort(),
    ...(newRepository ? ['a new git repository'] : []),
  ];
  if (paths.length > 0)
    setting.tell(`the agent changed what your own tools may run:\n${shown.flat().join('\n')}`);
  return confirm(`Bring in ${names.join(', ')}? [y/N]`, false).catch(() => false);
}
