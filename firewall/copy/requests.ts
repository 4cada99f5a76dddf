// What the host asks of the keeper, one thing at a time. Each answer is some bytes, perhaps none, and
// then `{ value }` or `{ error }`. Bytes that go with a request end in a message too.
import type { Range } from '../git/objects.js';
import type { Move } from '../git/repository.js';
import type { Path } from './names.js';
import type { Print } from './prints.js';
import type { FileTraits } from './writer.js';

/** One change to the copy. A file's bytes follow it, and then its print, or null to call it off. */
export type Put = { path: Path; expected: Print | undefined } & (
  { kind: 'gone' | 'folder' } | { kind: 'link'; target: string } | ({ kind: 'file' } & FileTraits)
);

/** What comes before a file's or a link's bytes. Null stands for one that cannot be read. */
export interface Got extends FileTraits {
  kind: 'f' | 'x' | 'l';
  size: number;
}

/** A repository's own files and settings, where they differ from those that were sent before. */
export interface Setup {
  config: [key: string, values: string[]][];
  /** By their paths in git's folder, in base64. Null removes one. */
  files: [path: string, content: string | null, mode: number][];
  skipped: Path[];
  unskipped: Path[];
}

/** What a home folder is to have from the host, by paths within it. */
export interface Furnishing {
  /** Whose set-up this is. What was last given under this name, and is not now, goes. */
  name: string;
  /** A file with no print is given only where there is none. */
  files: [path: string, print: Print | null][];
  /** Fields for JSON files, whose other fields are the agent's own. */
  overlays: [path: string, fields: Record<string, unknown>][];
}

export interface Requests {
  /** Its value lists the files that the home folder lacks. */
  furnish: Furnishing;
  /** Their bytes follow. Its value lists all that could not be written. */
  furnishFiles: { files: [path: string, mode: number, size: number][] };

  /** `apart` are the patterns of `--private`. `fresh` says that the copy is yet to be filled. */
  begin: { apart: string[]; fresh: boolean };
  /** The run is over, and the copy stays. Its bytes are for `resume`. */
  rest: object;
  /** The bytes that `rest` gave follow. Only what differs from then is reported. */
  resume: object;
  /** The copy is filled, and the agent is about to start. */
  watch: object;
  /** Its bytes are JSON lists of a path and its print, or null. `final` says that the agent is gone. */
  changes: { final: boolean; enter: Path[] };
  /** `Put`s follow, and then null. Its value lists the paths that failed, each with a code. */
  put: object;
  /** For each path it sends a `Got`, the bytes and a message, before its answer. */
  get: { paths: Path[] };
  /** Its bytes are a tar file. */
  archive: { paths: Path[] };

  /** Its value says whether the repository is now one that is kept in step. */
  gitOpen: { at: Path; create: { format: string; head: string } | undefined; adopt: boolean };
  gitSetup: { at: Path } & Setup;
  gitState: { at: Path };
  gitMove: { at: Path; moves: Move[] };
  gitPack: { at: Path } & Range;
  gitTakePack: { at: Path };
  gitLfsIn: { at: Path } & Range;
  gitLfs: { at: Path; id: string };
  gitTakeLfs: { at: Path; id: string };
  /** What a repository that is kept in step holds beside its branches and tags. */
  gitLeftovers: { at: Path };
  /** What one of the agent's own holds that no remote has. */
  gitOwn: { at: Path };
  gitBundle: { at: Path };
}

export type Request = { [Op in keyof Requests]: { op: Op } & Requests[Op] }[keyof Requests];
