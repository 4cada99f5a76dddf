// Answers from stored work as the keeper would have, so that it arrives by the rules of a copy.
import { duplexPair } from 'node:stream';
import { Channel } from '../../../firewall/copy/channel.js';
import { isUnder, type Path } from '../../../firewall/copy/names.js';
import type { Request } from '../../../firewall/copy/requests.js';
import { Keeper } from '../copy/keeper.js';
import type { Contents, Span } from './contents.js';
import type { Work } from './store.js';

const PATHS_AT_ONCE = 1000;

/** `merged` stands in for the stored content of a path. Close the keeper's channel at the end. */
export function replay(work: Work, contents: Contents, merged = new Map<Path, Buffer>()): Keeper {
  const [near, far] = duplexPair();
  near.once('close', () => far.destroy());
  far.once('close', () => near.destroy());
  const channel = new Channel(far);
  const changes = new Map(work.changes.map((change) => [change.path, change]));
  const pour = async (span: Span | undefined) => {
    if (!span) throw new Error('it is not among the stored work');
    for (const chunk of contents.chunks(span)) await channel.send(chunk);
  };

  async function report() {
    for (let at = 0; at < work.changes.length; at += PATHS_AT_ONCE) {
      const some = work.changes.slice(at, at + PATHS_AT_ONCE);
      const batch = some.map(({ path, after }) => [path, after ?? null]);
      await channel.send(Buffer.from(JSON.stringify(batch)));
    }
    return { moved: [], repositories: work.places, lookalikes: work.lookalikes };
  }

  async function get(path: Path): Promise<void> {
    const { after = '', mode = 0o644 } = changes.get(path) ?? {};
    const [bytes, span] = [merged.get(path), work.contents[after]];
    const size = bytes?.length ?? span?.[1];
    // With the agent's own time, a build would take the file for older than its output.
    const got = size === undefined ? null : { kind: after[0], size, mode, mtime: Date.now() };
    await channel.send(got);
    if (!got) return;
    await (bytes ? channel.send(bytes) : pour(span));
    await channel.send(null);
  }

  async function answer(request: Request): Promise<unknown> {
    if (request.op === 'changes') return report();
    if (request.op === 'get') {
      for (const path of request.paths) await get(path);
      return undefined;
    }
    if (request.op === 'archive')
      return pour(work.archives.find(([at]) => isUnder(request.paths[0] ?? '', at))?.[1]);
    const stored = work.repositories.find(({ at }) => 'at' in request && at === request.at);
    if (request.op === 'gitOpen') return stored?.state !== undefined;
    if (request.op === 'gitOwn') return stored?.own ?? { commits: null, files: null };
    if (request.op === 'gitBundle') return pour(stored?.bundle);
    if (!stored?.state) throw new Error('it was removed or replaced');
    if (request.op === 'gitState') return stored.state;
    if (request.op === 'gitLeftovers') return stored.leftovers;
    if (request.op === 'gitLfsIn') return stored.lfs?.map(([id]) => id) ?? [];
    if (request.op === 'gitLfs') return pour(stored.lfs?.find(([id]) => id === request.id)?.[1]);
    return pour(request.op === 'gitPack' ? stored.pack : undefined);
  }

  const serve = async () => {
    for (;;) {
      await channel.send(
        await answer((await channel.next()) as Request).then(
          (value) => ({ value }),
          (error: unknown) => ({ error: (error as Error).message }),
        ),
      );
    }
  };
  serve().catch(() => channel.close());
  return new Keeper(new Channel(near));
}
