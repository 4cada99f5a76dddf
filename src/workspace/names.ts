// What is known of a file by its name. A name is all that the agent cannot change about a mask.
import { basename } from 'node:path';

export const DEPENDENCY_FOLDERS = new Set([
  'node_modules',
  'bower_components',
  '.pnpm-store',
  'vendor',
  'Pods',
  '.venv',
  'venv',
  '.tox',
  'site-packages',
  '__pycache__',
]);

/** What is in these can be built again. */
export const BUILD_FOLDERS = new Set(
  'dist build out target coverage .next .nuxt .output .svelte-kit .cache .parcel-cache .turbo'.split(
    ' ',
  ),
);

/** Dependencies and build caches, which suit one system. What a build gives, as `dist`, is not among them. */
export const USUALLY_PRIVATE = `
  node_modules bower_components .pnpm-store .next .nuxt .svelte-kit .angular .turbo .parcel-cache .vite
  .venv venv .tox .nox __pycache__ .pytest_cache .mypy_cache .ruff_cache
  target .gradle Pods .dart_tool _build .terraform`
  .trim()
  .split(/\s+/);

const CONFIG = '(?:json|ya?ml|toml|ini|xml|properties|conf|cfg|txt|csv)';

const USUAL_NAME = new RegExp(
  `^(?:${[
    String.raw`\.env(?:rc)?(?:[._~-].*)?|.+\.env(?:\.\w+)?|\.flaskenv|\.dev\.vars(?:\..+)?`,
    String.raw`\.(?:npmrc|yarnrc|yarnrc\.yml|pypirc|pgpass|my\.cnf|s3cfg|boto|terraformrc|sentryclirc)`,
    String.raw`[._]netrc|\.git-credentials|\.dockercfg|\.vault-token|\.htpasswd|nuget\.config`,
    String.raw`id_(?:rsa|dsa|ecdsa|ed25519).*|.+[._-](?:rsa|ed25519|ecdsa)|.+\.(?:pem|key|p8|ppk|asc)`,
    String.raw`\.?(?:credentials?|secrets?)|.*(?:credential|secret|service[_-]?account|adminsdk).*\.${CONFIG}`,
    String.raw`(?:\.?auth|tokens?|(?:.*[_-])?(?:sa|key|keyfile)|\.?mcp|(?:local\.settings|settings\.local))\.json`,
    String.raw`.+\.tfvars(?:\.json)?|.+\.tfstate(?:\.backup)?|(?:.*\.)?kubeconfig`,
  ].join('|')})$`,
  'is',
);
const USUAL_PATH = /\/\.(?:docker\/config\.json|kube\/config|aws\/config|ssh\/[^/]+)$/;

/** Whether secrets are commonly kept under this name, so that the detector's word is enough. */
export function isUsual(path: string): boolean {
  return USUAL_NAME.test(path.slice(path.lastIndexOf('/') + 1)) || USUAL_PATH.test(path);
}

const ALL = /^/;

/** What the host's tools run unasked. A folder's pattern says which of its entries count. */
export const RUN_BY_HOST = new Map([
  ['.envrc', ALL],
  ['.mcp.json', ALL],
  ['.gitmodules', ALL],
  ['.husky', ALL],
  ['.githooks', ALL],
  ['.pre-commit-config.yaml', ALL],
  ['lefthook.yml', ALL],
  ['.vscode', /^(?:tasks|settings|launch|mcp)\.json$/i],
  ['.claude', /^(?:settings.*\.json|hooks)$/i],
  ['.codex', /^(?:config\.toml|hooks\.json)$/i],
  ['.gemini', /^settings\.json$/i],
  ['.cursor', /^(?:mcp|hooks)\.json$/i],
]);

/** A name for a copy of the file, which any disk and shell can take. */
export function safeName(path: string): string {
  return basename(path)
    .replace(/[^\w.-]/g, '_')
    .slice(-100);
}
