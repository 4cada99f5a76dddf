// Which secrets the agent wrote in a mount. A file does not say who saved it, so the doubtful stay the user's.
import { join, relative } from 'node:path';
import { pathOf } from '../../../firewall/copy/names.js';
import { terminated } from '../../../firewall/git/git.js';
import { isWithin } from '../../files/paths.js';
import { attempt, identityOf, readPlain, statsAt } from '../../files/disk.js';
import { withBorrowed } from '../git/borrowed.js';
import { blobsNamed } from '../git/committed.js';
import { isUsual } from '../names.js';
import { detect, unvaultedIn } from '../secrets/detect.js';
import { namesPassword } from '../../vault/telling-paths.js';
import { isForTests, isPersonal, isSearched } from '../secrets/places.js';
import { Written } from '../secrets/written.js';
import { repositoriesOf } from './committed.js';
import { isExempt, type Scope, type SecretFile } from './search.js';
import type { Survey } from './survey.js';

const LARGEST_INDEX = 2 ** 28;
/** File times come from a clock that may lag by a tick. */
const TICK_MS = 20;

/** To be called before the agent starts. What it gives notes the agent's secrets at the end, and names their files. */
export function noteAuthorship(
  scope: Scope,
  masks: SecretFile[],
): (now: Survey) => Promise<string[]> {
  const { mounted, roots, tree } = scope;
  const began = Date.now() - TICK_MS;
  const places = repositoriesOf([], tree.dotGits, roots).map((place) => ({
    ...place,
    index: attempt(() => readPlain(join(place.folder, 'index'), LARGEST_INDEX)),
  }));
  const masked = new Set(masks.flatMap(({ path, stats }) => [path, identityOf(stats)]));
  const hidden = new Set(masks.flatMap(({ content }) => unvaultedIn(content)));

  const mayBeAgents = (path: string) => {
    const [inner, told] = [roots.inner(path), roots.told(path)];
    const isForSecrets = isUsual(path) || isPersonal(told) || namesPassword(told);
    return (
      (isForSecrets ? isForTests(inner) : isSearched(inner)) &&
      roots.viewsOf(path).some(({ root }) => !root.readOnly) &&
      !isExempt(scope, path)
    );
  };

  return async ({ files }) => {
    const written = new Written(mounted.vaultDir, mounted.project);
    for (const path of written.paths())
      if (!statsAt(path) && tree.files.includes(path)) written.note(path, []);
    const changed = files.flatMap((path) => {
      const stats = statsAt(path);
      if (!stats || stats.ctimeMs < began) return [];
      if (masked.has(path) || masked.has(identityOf(stats)) || !mayBeAgents(path)) return [];
      const bytes = attempt(() => readPlain(path));
      const content = bytes && detect(mounted.masker, bytes, roots.told(path));
      if (!content) written.note(path, []);
      return content ? [{ path, content }] : [];
    });
    const news: string[] = [];
    const credit = ({ path, content }: (typeof changed)[number], before?: Buffer) => {
      const wasOwn = written.in(path);
      const values = written.broughtTo(path, content, before).filter((one) => !hidden.has(one));
      if (!values.every(wasOwn)) news.push(path);
      written.note(path, values);
    };
    const placeOf = (path: string) => places.findLast(({ top }) => isWithin(path, top));
    for (const file of changed) if (!placeOf(file.path)) credit(file);
    for (const place of places) {
      const inside = changed.filter(({ path }) => placeOf(path) === place);
      if (inside.length === 0) continue;
      const paths = inside.map(({ path }) => pathOf(relative(place.top, path)));
      const ask = ['--work-tree', place.top, 'check-ignore', '-z', '-v', '-n', '--stdin'];
      const names = paths.map((path) => Buffer.from(`:0:${path}`, 'latin1'));
      await withBorrowed(
        place.folder,
        mounted.env,
        async (git) => {
          const answer = await git.ask(ask, terminated(paths.map((path) => `./${path}`)));
          // Four fields for each path, of which the third is the pattern that decides.
          const patterns = answer?.split('\0').filter((_, n) => n % 4 === 2) ?? [];
          let n = 0;
          for await (const blob of blobsNamed(git, names)) {
            const [file, pattern] = [inside[n], patterns[n++]];
            if (file && (!pattern || pattern.startsWith('!'))) credit(file, blob);
          }
        },
        place.index ?? Buffer.alloc(0),
      );
    }
    return news;
  };
}
