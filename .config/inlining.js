// What the build copies into dist/, so that a command starts quickly. docs/performance.md has the figures.
import { readdir, readFile } from 'node:fs/promises';

/**
 * Finding their many files takes longer than running them. bip39 cannot be `require`d.
 * dockerode is not installed with the package: ssh2 and protobufjs would come along, with install scripts.
 */
export const INLINED = [
  '@oclif/core',
  '@scure/bip39',
  'diff',
  'dockerode',
  'picomatch',
  'valibot',
  'yaml',
];

/** Each is a package, the modules that it asks for, and what it gets in their place. */
const STAND_INS = [
  // dockerode loads these at once, for SSH, BuildKit and packing a folder, none of which we ask of it.
  [
    /node_modules.docker(ode|-modem)/,
    /^(ssh2|protobufjs|@grpc\/.*|tar-fs|@balena\/dockerignore)$/,
    () => 'module.exports = {}',
  ],
  // It writes out each call in full, for a debug line that it then drops.
  [
    /node_modules.docker-modem.lib.modem/,
    /^util$/,
    () => `module.exports = { inspect: () => 'a call' }`,
  ],
  // oclif loads these at once, but seldom uses them: for help, spinners, timing or finding plugins.
  [
    /@oclif.core/,
    /^(ejs|tinyglobby|minimatch|lilconfig|semver|cli-spinners|node:(child_process|perf_hooks|readline))$/,
    (
      name,
    ) => `const load = () => require('module').createRequire(require.resolve('@oclif/core'))('${name}');
      module.exports = new Proxy({}, { get: (_, key) => (key === '__esModule' ? undefined : load()[key]) });`,
  ],
  // Node 24 warns of url.parse on the user's stderr, but only for code outside node_modules, as this is.
  [
    /node_modules.docker-modem/,
    /^url$/,
    () => `const url = require('node:url');
      const quiet = (name) => (...args) => {
        if (process.noDeprecation) return url[name](...args);
        process.noDeprecation = true;
        try { return url[name](...args); } finally { process.noDeprecation = false; }
      };
      module.exports = { ...url, parse: quiet('parse'), resolve: quiet('resolve') };`,
  ],
  // oclif asks at each start whether this is WSL, and nothing of ours reads the answer.
  [/@oclif.core/, /^wsl-utils$/, () => 'export const isWsl = false'],
];

/** Sorting ASCII names by locale loads ICU's data, which is a tenth of a short command's time. */
const PATCH = {
  file: /@oclif.core.lib.config.plugin\.js$/,
  from: 'a.id.localeCompare(b.id)',
  to: 'a.id < b.id ? -1 : 1',
};

export const standIns = {
  name: 'stand-ins',
  setup(bundler) {
    for (const [index, [asker, filter, source]] of STAND_INS.entries()) {
      const namespace = `stand-in-${index}`;
      bundler.onResolve({ filter }, ({ path, importer }) =>
        asker.test(importer) ? { path, namespace } : undefined,
      );
      bundler.onLoad({ filter: /./, namespace }, ({ path }) => ({ contents: source(path) }));
    }
    // The program runs each module only when it is first asked for, so it can hold this one.
    bundler.onLoad({ filter: /src.files.yaml\.ts$/ }, async ({ path }) => {
      const pieces = (await readFile(path, 'utf8')).split("createRequire(import.meta.url)('yaml')");
      if (pieces.length !== 2) throw new Error(`${path} no longer loads yaml as the build expects`);
      return { contents: pieces.join("require('yaml')"), loader: 'ts' };
    });
    let isPatched = false;
    bundler.onLoad({ filter: PATCH.file }, async ({ path }) => {
      const pieces = (await readFile(path, 'utf8')).split(PATCH.from);
      isPatched = pieces.length === 2;
      return { contents: pieces.join(PATCH.to) };
    });
    bundler.onEnd(({ errors }) => {
      if (isPatched || errors.length > 0) return undefined;
      const text = `oclif no longer has "${PATCH.from}" exactly once. Mend or drop PATCH in .config/inlining.js`;
      return { errors: [{ text }] };
    });
  },
};

/** The licence of each package that these builds copied from. */
export async function licencesOf(builds) {
  const inputs = builds.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  const folders = new Set(
    inputs.flatMap((path) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  const licences = [...folders].sort().map(async (folder) => {
    const { name, version, license } = JSON.parse(await readFile(`${folder}/package.json`, 'utf8'));
    const file = (await readdir(folder)).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version} (${license})\n\n${file ? await readFile(`${folder}/${file}`, 'utf8') : ''}`;
  });
  return (await Promise.all(licences)).join('\n\n');
}
