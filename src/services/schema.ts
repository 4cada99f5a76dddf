// The services file, version 1. No message may quote a field: it could be a value put there by mistake.
import * as v from 'valibot';
import { formatPattern, parsePattern } from '../../proxy/hosts.js';
import type { DenyRule, Place } from '../../proxy/types.js';
import { keyForVariable } from '../vault/keys.js';
import { fields, firstVersion, list, matching, text } from '../files/yaml.js';
import { budget, rate } from './budget.js';
import { key, line, namesSecret, NAMING } from './fields.js';
import { KIND_SCHEMAS, KIND_TYPES } from './kinds/index.js';

export const AUTH_TYPES = ['bearer', 'basic', 'api-key', 'custom', 'passthrough', ...KIND_TYPES];
export const TEMPLATE_KEY = /\{\{\s*(.*?)\s*\}\}/g;
const HOST_FORMS = 'api.example.com, "*.example.com", example.com:8443 or example.com/api/*';

const PLACES = ['path', 'query', 'header', 'body', 'websocket'] as const;
const FRAMING = /^(host|content-length|transfer-encoding|connection|upgrade|expect|trailer|te)$/i;

const name = matching(
  /^[a-z0-9][a-z0-9-]{0,63}$/,
  'must be lower-case letters, digits and hyphens',
);
const header = v.pipe(
  matching(/^[\w.-]+$/, "must be a header's name"),
  v.check((value) => !FRAMING.test(value), 'cannot be a header that routes or frames the request'),
);
const template = v.pipe(
  line,
  v.check(
    (value) => [...value.matchAll(TEMPLATE_KEY)].every((m) => namesSecret(m[1] ?? '')),
    `{{ … }} ${NAMING}`,
  ),
);
const keyOrText = v.lazy((input) => (typeof input === 'object' ? fields({ value: line }) : key));

const auth = v.variant(
  'type',
  [
    fields({ type: v.literal('bearer'), token: key }),
    fields({ type: v.literal('basic'), username: keyOrText, password: v.nullish(keyOrText) }),
    fields({
      type: v.literal('api-key'),
      key,
      header: v.nullish(header, 'Authorization'),
      prefix: v.nullish(line, ''),
    }),
    fields({
      type: v.literal('custom'),
      headers: v.pipe(
        v.record(header, template, 'must map header names to templates'),
        v.minEntries(1, 'needs a header'),
      ),
    }),
    fields({ type: v.literal('passthrough') }),
    ...KIND_SCHEMAS,
  ],
  ({ expected }) =>
    expected === 'Object'
      ? 'must be a mapping with a type'
      : `must be one of ${AUTH_TYPES.join(', ')}`,
);

const place = v.custom<Place>(
  (value) =>
    typeof value === 'string' &&
    (PLACES.some((one) => one === value) || /^form:[\w.-]+$/.test(value)),
  `must be one of ${PLACES.join(', ')}, form:FIELD`,
);

/** How a key may start. `#:` stands for digits and a colon. */
export const starts = list(
  matching(/^(?:[\w-]{2,16}|#:)$/, 'must be 2 to 16 letters, digits, _ and -, or else "#:"'),
);

/** Loading that module would delay each start. */
const httpMethods = () => process.getBuiltinModule('node:http').METHODS;

const DENY_RULE = /^(?:([a-z-]+(?: *, *[a-z-]+)*) +)?([/*][^\s?#]*)$/i;
const denyRule = v.pipe(
  matching(DENY_RULE, 'must be a path with no query, perhaps after methods, as in POST /v1/keys'),
  v.transform((value): DenyRule => {
    const [, methods, path = ''] = DENY_RULE.exec(value) ?? [];
    return { methods: methods?.toUpperCase().split(/ *, */), path };
  }),
  // A misspelt method would deny nothing, and nobody would know.
  v.check(
    ({ methods = [] }) => methods.every((method) => httpMethods().includes(method)),
    'names a method that HTTP does not have',
  ),
);

const substitution = fields({
  key,
  placeholder: v.nullish(
    matching(
      /^(?=.*[a-z0-9])(?=.*(?:__|[.~-]))[\w.~-]{4,128}$/i,
      'must be 4 to 128 letters, digits and _.~- that no ordinary word could be, as in __account_sid__',
    ),
  ),
  in: v.pipe(
    v.nullish(list(place), []),
    v.transform((places) => (places.length > 0 ? places : PLACES.slice(0, 2))),
  ),
});

const service = v.pipe(
  fields({
    name: v.nullish(name),
    group: v.nullish(name),
    description: v.nullish(text),
    host: v.pipe(
      text,
      v.check((value) => parsePattern(value) !== undefined, `must look like ${HOST_FORMS}`),
    ),
    port: v.nullish(
      v.pipe(
        v.union([v.number(), v.pipe(text, v.transform(Number))], 'must be a number'),
        v.check((n) => Number.isInteger(n) && n >= 1 && n <= 65535, 'must be from 1 to 65535'),
      ),
    ),
    path: v.nullish(matching(/^(\/[^\s?#]*)?$/, 'must start with / and have no query')),
    enabled: v.nullish(v.boolean('must be true or false'), true),
    methods: v.nullish(
      v.pipe(
        list(v.pipe(matching(/^[a-z-]+$/i, 'must be an HTTP method'), v.toUpperCase())),
        v.nonEmpty('needs a method'),
      ),
    ),
    env: v.nullish(list(matching(/^[A-Za-z_]\w*$/, "must be a variable's name"))),
    auth,
    substitutions: v.nullish(list(substitution), []),
    keys: v.nullish(
      list(
        fields({
          key,
          startsWith: v.nullish(starts),
          placeholder: v.nullish(
            matching(/^[\w.:~-]{16,128}$/, 'must be 16 to 128 letters, digits and _.:~-'),
          ),
          public: v.nullish(v.boolean('must be true or false'), false),
        }),
      ),
      [],
    ),
    keep: v.nullish(list(matching(/^\/[^\s?#]*$/, 'must start with / and have no query')), []),
    deny: v.nullish(list(denyRule), []),
    rate: v.nullish(rate),
    budget: v.nullish(budget),
    catalog: v.nullish(
      matching(/^[a-z0-9-]+@\d{1,6}$/, "must be an entry's name and revision, as in github@2"),
    ),
  }),
  v.transform(({ host, port, path, ...rest }) => {
    const written = parsePattern(host) ?? { host };
    const pattern = {
      ...written,
      port: written.port ?? port ?? undefined,
      path: written.path ?? (path || undefined),
    };
    const derived = keyForVariable(formatPattern({ ...pattern, scheme: undefined })).replace(
      /-+/g,
      '-',
    );
    return { ...rest, name: rest.name ?? derived, pattern };
  }),
);

export const servicesFile = fields({
  version: v.optional(firstVersion),
  // Infisical's Agent Vault has many vaults, and names one here.
  vault: v.nullish(text),
  services: v.pipe(
    v.nullable(list(service)),
    v.transform((services) => services ?? []),
  ),
});

/** A service as it stands in the file, checked, with its defaults. */
export type ServiceEntry = v.InferOutput<typeof service>;

/** A service as a person writes it. */
export type WrittenService = v.InferInput<typeof service> & { name: string };
