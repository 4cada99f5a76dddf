// The `image` or the `build` of a devcontainer.json.
import { dirname, resolve } from 'node:path';
import { parse, type ParseError } from 'jsonc-parser';
import * as v from 'valibot';
import { realPath } from '../../files/disk.js';
import { type Described, invalid, readText } from './source.js';

const text = v.optional(v.string());
const schema = v.looseObject({
  image: text,
  // The older spelling.
  dockerFile: text,
  context: text,
  build: v.optional(
    v.looseObject({
      dockerfile: text,
      context: text,
      target: text,
      args: v.optional(v.record(v.string(), v.union([v.string(), v.number(), v.boolean()]))),
    }),
  ),
});

/** These would change what is in the container, or what it may do. */
const UNAPPLIED = /^(?:features|mounts|runArgs|(?:container|remote)Env|\w+Command)$/;

export function readDevcontainer(path: string): Described {
  const [content, errors] = [readText(path), [] as ParseError[]];
  const data: unknown = parse(content, errors, { allowTrailingComma: true });
  if (errors[0])
    throw invalid(
      `${path}, line ${content.slice(0, errors[0].offset).split('\n').length}: not JSON`,
    );
  const { success, output, issues } = v.safeParse(schema, data);
  if (!success) throw invalid(`${path}: ${v.getDotPath(issues[0]) ?? 'it'} is of the wrong kind`);

  const ignored = Object.keys(output).filter((field) => UNAPPLIED.test(field));
  if (output.build?.options) ignored.push('build.options');
  // The agent could name a variable that holds a secret, so only the default counts.
  const filled = (value: string) =>
    value.replace(
      /\$\{(?:localEnv|env):(\w+)(?::([^}]*))?\}/g,
      (_, name: string, usual?: string) => {
        ignored.push(`your ${name}`);
        return usual ?? '';
      },
    );
  const { build = {} } = output;
  const named = build.dockerfile ?? output.dockerFile;
  if (named === undefined) {
    if (output.image) return { image: filled(output.image), ignored };
    throw invalid(
      `${path} has neither an image nor a Dockerfile${'dockerComposeFile' in output ? ', and Compose files are not read' : ''}`,
      'Name the Dockerfile itself with --build, or an image with --image.',
    );
  }
  const [file, context] = [named, build.context ?? output.context ?? '.'].map((part) =>
    resolve(dirname(path), part),
  ) as [string, string];
  const args = Object.entries(build.args ?? {}).map(
    ([name, value]) => [name, filled(String(value))] as const,
  );
  return {
    dockerfile: {
      path: file,
      text: readText(file),
      context: realPath(context) ?? context,
      args: Object.fromEntries(args),
      target: build.target,
    },
    ignored,
  };
}
