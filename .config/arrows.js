// A lint rule for who may import whom. docs/architecture.md gives the reasons.
import { dirname, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const basics = ['src/errors.', 'src/package.', 'src/files/'];

const patterns = ['proxy/hosts.', 'proxy/types.'];
const stored = [...basics, ...patterns, 'src/vault/', 'src/services/', 'src/log/'];

// The first place that a file is in decides. Each may import from itself.
const places = [
  ['proxy/', []],
  ['firewall/', []],
  ['src/files/', basics],
  ['src/vault/', basics],
  ['src/services/', [...basics, ...patterns, 'proxy/auth/', 'src/vault/']],
  ['src/log/', [...basics, ...patterns, 'src/vault/']],
  [
    'src/agents/',
    [
      ...stored,
      'src/cli/',
      'src/hooks.',
      'src/project/bindings.',
      'src/sandbox/',
      'src/workspace/',
      'firewall/',
      'images/',
    ],
  ],
  ['src/project/', [...stored, 'src/cli/', 'src/hooks.', 'src/sandbox/', 'src/workspace/']],
  [
    'src/image/',
    [
      ...stored,
      'src/cli/',
      'src/hooks.',
      'src/network/',
      'src/project/',
      'src/registries/',
      'src/sandbox/',
      'src/workspace/',
      'proxy/',
      'firewall/',
    ],
  ],
  ['src/live/', [...stored, 'src/cli/', 'src/project/', 'src/workspace/']],
  ['src/network/', [...basics, ...patterns]],
  ['src/registries/', [...basics, ...patterns, 'src/vault/']],
  ['src/sandbox/', [...basics, 'firewall/']],
  ['src/cli/', stored],
  ['src/hooks.', basics],
  [
    'src/workspace/',
    [...basics, 'src/vault/', 'src/cli/', 'src/hooks.', 'src/sandbox/', 'firewall/'],
  ],
  ['src/secrets-file.', [...stored, 'src/hooks.']],
  ['src/core.', [...stored, 'src/cli/', 'src/hooks.']],
  [
    'src/run/',
    [
      ...stored,
      'src/cli/',
      'src/hooks.',
      'src/agents/',
      'src/image/',
      'src/live/',
      'src/network/',
      'src/project/',
      'src/registries/',
      'src/secrets-file.',
      'src/sandbox/',
      'src/workspace/',
      'proxy/',
      'firewall/',
    ],
  ],
  [
    'src/doctor/',
    [
      ...stored,
      'src/agents/',
      'src/cli/',
      'src/image/',
      'src/run/',
      'src/sandbox/',
      'src/workspace/',
      'proxy/ssh/',
    ],
  ],
  ['src/plugins/envelope/', ['src/core.']],
  ['src/plugins/placeholder/', ['src/core.']],
  ['src/index.', ['src/run/', 'src/plugins/envelope/index.']],
  ['commands/', ['src/']],
];

function allowed(from, to) {
  const [place, targets] = places.find(([prefix]) => from.startsWith(prefix)) ?? [from, []];
  const reaches = (prefix) =>
    to.startsWith(prefix) && to.startsWith('src/plugins/') === prefix.startsWith('src/plugins/');
  return [place, ...targets].some(reaches);
}

export const arrows = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const from = relative(root, context.filename);
    const check = ({ source }) => {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const to = relative(root, resolve(dirname(context.filename), source.value));
      if (!allowed(from, to)) context.report({ node: source, message: `May not import ${to}` });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
