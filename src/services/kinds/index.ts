// The one list of kinds. Each is a file here, and a file in proxy/auth/.
import { aws } from './aws.js';
import { githubApp } from './github-app.js';
import { google } from './google.js';
import type { Kind } from './kind.js';
import { oauth2 } from './oauth2.js';

type Listed = Kind<never> & { schema: { entries: { type: { literal: string } } } };

/** Each has a `schema`: the `fields` of its `auth`, with a literal `type`. */
export const KINDS = [oauth2, google, githubApp, aws] as const satisfies Listed[];

const listed: readonly Listed[] = KINDS;
const typeOf = ({ schema }: Listed) => schema.entries.type.literal;

export const KIND_SCHEMAS = listed.map(
  ({ schema }) => schema,
) as (typeof KINDS)[number]['schema'][];
export const KIND_TYPES = listed.map(typeOf);
export const KIND_FLAGS = Object.fromEntries(listed.flatMap(({ flags }) => Object.entries(flags)));

/** Gives nothing for the kinds that are fixed headers. */
export function kindOf<Auth extends { type: string | undefined }>(auth: Auth) {
  return listed.find((kind) => typeOf(kind) === auth.type) as Kind<Auth> | undefined;
}
