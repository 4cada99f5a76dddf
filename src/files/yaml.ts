// YAML that a person wrote, checked against a schema. No message quotes a value: it could be a secret.
import { createRequire } from 'node:module';
import * as v from 'valibot';
import type * as Yaml from 'yaml';

/** Loaded on first use and at once: most runs never need it, and a request cannot wait. */
export const yaml = () => createRequire(import.meta.url)('yaml') as typeof Yaml;

/** Makes the error for a fault. `field` and `what` read as one sentence. */
export type Blame = (line: number, field: string, what: string) => Error;

export interface ParsedYaml<T> {
  /** With its comments, for editing. */
  document: Yaml.Document;
  data: T;
  /** The error for a fault that the caller finds in a field. */
  faultAt: (path: unknown[], what: string) => Error;
}

export function fields<T extends v.ObjectEntries>(entries: T) {
  return v.strictObject(entries, ({ expected }) => {
    if (expected === 'never')
      return `is not a field here (the fields are ${Object.keys(entries).join(', ')})`;
    return expected === 'Object' ? 'must be a mapping of fields' : 'is missing';
  });
}

export const text = v.string('must be text, so put it in quotes');
export const matching = (pattern: RegExp, message: string) =>
  v.pipe(text, v.regex(pattern, message));
export const list = <T extends v.GenericSchema>(item: T) => v.array(item, 'must be a list');

export const firstVersion = v.literal(1, 'must be 1. For a later one, update agent-vault');

/** `empty` stands for a file with nothing in it. */
export function parseYaml<S extends v.GenericSchema>(
  written: string,
  schema: S,
  blame: Blame,
  empty: unknown = {},
): ParsedYaml<v.InferOutput<S>> {
  const { parseDocument, LineCounter, visit, isNode, isMap, isScalar } = yaml();
  const source = written.replace(/\r\n?/g, '\n');
  const lineCounter = new LineCounter();
  const document: Yaml.Document = parseDocument(source, {
    lineCounter,
    prettyErrors: false,
    merge: true,
    logLevel: 'error',
  });
  const fault = (offset: number | undefined, field: string, what: string) =>
    blame(Math.max(1, lineCounter.linePos(offset ?? 0).line), field, what);

  const [syntax] = document.errors;
  if (syntax) {
    const odd = /(?<=^ {0,40})[\t\u00a0]|(?<=[:-])\u00a0/m.exec(source);
    if (odd)
      throw fault(odd.index, 'this', 'has a tab or a non-breaking space where YAML needs a space');
    // The parser's own message may quote the line.
    throw fault(
      syntax.pos[0],
      'this',
      `is not valid YAML (${syntax.code.toLowerCase().replaceAll('_', ' ')})`,
    );
  }
  visit(document, {
    Alias(_, alias) {
      if (!alias.resolve(document))
        throw fault(
          alias.range?.[0],
          'a value',
          'that starts with * needs quotes, as in "*.example.com"',
        );
    },
  });
  let data: unknown;
  try {
    data = document.toJS({ maxAliasCount: 1000 }) ?? empty;
  } catch {
    throw fault(0, 'the file', 'has too many aliases, or one that cannot be merged');
  }

  const offsetOf = (path: unknown[]): number | undefined => {
    const parent = document.getIn(path.slice(0, -1), true);
    const pair = isMap(parent)
      ? parent.items.find(({ key }) => isScalar(key) && key.value === path.at(-1))
      : undefined;
    const node = pair?.key ?? document.getIn(path, true);
    return isNode(node) ? node.range?.[0] : path.length > 0 ? offsetOf(path.slice(0, -1)) : 0;
  };
  const faultAt = (path: unknown[], what: string) => fault(offsetOf(path), fieldAt(path), what);
  const result = v.safeParse(schema, data);
  if (result.success) return { document, data: result.output, faultAt };
  // A later version explains all else. A misspelt field is also a missing one, and the misspelling is the better news.
  const issue =
    result.issues.find(({ path }) => path?.[0].key === 'version') ??
    result.issues.find(({ expected }) => expected === 'never') ??
    result.issues[0];
  throw faultAt(issue.path?.map(({ key }) => key) ?? [], issue.message);
}

function fieldAt(path: unknown[]): string {
  const steps = path.map((key) =>
    typeof key === 'number' ? `[${key}]` : `.${String(key).replace(/^.{25,}$|.*[^\w-].*/s, '…')}`,
  );
  return steps.join('').slice(1) || 'the file';
}
