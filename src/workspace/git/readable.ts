// Which of the project's files the agent can read from its own git.
import { type Path, childOf, within } from '../../../firewall/copy/names.js';
import { HEAD, headOf } from '../../../firewall/git/repository.js';
import type { Ledger } from '../copy/ledger.js';
import { blobsListed, blobsNamed } from './committed.js';
import type { RefCarrier } from './refs.js';

export class ReadableFiles {
  /** Whether each file with secrets was in git when it was first seen. */
  readonly wasTracked = new Map<Path, boolean>();

  constructor(
    private readonly carriers: ReadonlyMap<Path, RefCarrier>,
    private readonly byRepository: (paths: Path[]) => Map<RefCarrier | undefined, Path[]>,
  ) {}

  /** The blob that the copy's git has for each path, where it has one. */
  async listed(files: Path[]): Promise<Map<Path, string>> {
    const listed = new Map<Path, string>();
    for (const [carrier, paths] of this.byRepository(files)) {
      const commit = await carrier?.readable().catch(() => undefined);
      if (!carrier || !commit) continue;
      const blobs = await blobsListed(carrier.repository.git, commit).catch(() => undefined);
      for (const path of paths) {
        const blob = blobs?.get(within(carrier.at, path));
        if (blob) listed.set(path, blob);
      }
    }
    return listed;
  }

  /** For a copy that was at rest: the paths at which HEAD has changed since, unless git cannot tell. */
  async changedAtRest(ledger: Ledger): Promise<Path[] | undefined> {
    const changed: Path[][] = [];
    for (const [at, carrier] of this.carriers) {
      const old = headOf(ledger.refs(at));
      const now = await carrier.readable().catch(() => undefined);
      if (!old || old === now) continue;
      const compare = ['diff-tree', '-r', '-z', '--name-only', '--no-renames', old, now ?? ''];
      const paths = await carrier.repository.git.fields(compare).catch(() => undefined);
      if (!paths) return undefined;
      changed.push(paths.map((path) => childOf(at, path)));
    }
    return changed.flat();
  }

  /** What the copy's git has for each path, or else the `latest` commit of the user's. */
  async *committed(files: Path[], latest = false): AsyncGenerator<[Path, Buffer | undefined]> {
    for (const [carrier, paths] of this.byRepository(files)) {
      const commit = await (latest ? Promise.resolve(HEAD) : carrier?.readable())?.catch(
        () => undefined,
      );
      const names = paths.map((path) =>
        Buffer.from(`${commit ?? ''}:${within(carrier?.at ?? '', path)}`, 'latin1'),
      );
      const blobs = carrier && commit ? blobsNamed(carrier.repository.git, names) : undefined;
      for (const path of paths) {
        const blob = (await blobs?.next())?.value as Buffer | undefined;
        if (!this.wasTracked.has(path)) this.wasTracked.set(path, blob !== undefined);
        yield [path, blob];
      }
      await blobs?.return(undefined);
    }
  }
}
