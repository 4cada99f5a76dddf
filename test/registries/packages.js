// One small package for each ecosystem, as the files that its registry serves, by URL.
import { execFileSync } from 'node:child_process';
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { pack } from 'tar-stream';
import { scratch } from '../support/cli.js';

const hash = (data, encoding, kind = 'sha256') => createHash(kind).update(data).digest(encoding);

export async function tgz(files) {
  const archive = pack();
  for (const [name, content] of Object.entries(files)) archive.entry({ name }, content);
  archive.finalize();
  return gzipSync(await buffer(archive));
}

export function zip(files) {
  const script = `import json, sys, zipfile
with zipfile.ZipFile(sys.argv[1], 'w') as z:
    for name, text in json.load(sys.stdin).items(): z.writestr(name, text)`;
  const path = join(scratch(), 'made.zip');
  execFileSync('python3', ['-c', script, path], { input: JSON.stringify(files) });
  return readFileSync(path);
}

/** Requiring it prints its name. */
export async function npmPackage(registry, name, tarballs = registry) {
  const manifest = { name, version: '1.0.0' };
  const bytes = await tgz({
    'package/package.json': JSON.stringify(manifest),
    'package/index.js': `console.log('loaded ${name}')`,
  });
  const tarball = `${tarballs}${name}/-/${name.replace(/.*\//, '')}-1.0.0.tgz`;
  const integrity = `sha512-${hash(bytes, 'base64', 'sha512')}`;
  const dist = { tarball, integrity, shasum: hash(bytes, 'hex', 'sha1') };
  return {
    [tarball]: bytes,
    [`${registry}-/package/${name}/dist-tags`]: { latest: '1.0.0' },
    [registry + name]: {
      name,
      'dist-tags': { latest: '1.0.0' },
      time: { '1.0.0': '2020-01-01T00:00:00.000Z' },
      versions: { '1.0.0': { ...manifest, dist } },
    },
  };
}

export function wheel(index, files, name) {
  const info = `${name}-1.0.dist-info`;
  const bytes = zip({
    [`${name}.py`]: `print('loaded ${name}')`,
    [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: ${name}\nVersion: 1.0\n`,
    [`${info}/WHEEL`]: 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n',
    [`${info}/RECORD`]: '',
  });
  const url = `${files}${name}-1.0-py3-none-any.whl`;
  const page = `<!DOCTYPE html><a href="${url}#sha256=${hash(bytes, 'hex')}">${name}</a>`;
  return { [url]: bytes, [`${index}${name}/`]: page };
}

/** With a checksum database at `sums` that has this one record. `key` is for GOSUMDB. */
export function goModule(proxy, zips, sums) {
  const [name, version] = ['example.test/greet', 'v1.0.0'];
  const mod = `module ${name}\n`;
  const files = { [`${name}@${version}/go.mod`]: mod };
  const h1 = (all) => {
    const lines = Object.entries(all).map(([path, text]) => `${hash(text, 'hex')}  ${path}\n`);
    return `h1:${hash(lines.join(''), 'base64')}`;
  };
  const record = `${name} ${version} ${h1(files)}\n${name} ${version}/go.mod ${h1({ 'go.mod': mod })}\n`;
  const leaf = hash(`\0${record}`);
  const tree = `go.sum database tree\n1\n${leaf.toString('base64')}\n`;
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const raw = Buffer.from(publicKey.export({ format: 'jwk' }).x, 'base64url');
  const [signer, typed] = [new URL(sums).host, Buffer.concat([Buffer.of(1), raw])];
  const id = hash(Buffer.concat([Buffer.from(`${signer}\n`), typed])).subarray(0, 4);
  const signature = Buffer.concat([id, sign(null, Buffer.from(tree), privateKey)]);
  const at = `${proxy}${name}/@v/${version}`;
  return {
    key: `${signer}+${id.toString('hex')}+${typed.toString('base64')}`,
    files: {
      [`${at}.info`]: { Version: version },
      [`${at}.mod`]: mod,
      [`${at}.zip`]: new URL(`${zips}greet.zip`),
      [`${zips}greet.zip`]: zip(files),
      [`${sums}lookup/${name}@${version}`]: `0\n${record}\n${tree}\n— ${signer} ${signature.toString('base64')}\n`,
      [`${sums}tile/8/0/000.p/1`]: leaf,
    },
  };
}

export async function crate(index, config, name) {
  const bytes = await tgz({
    [`${name}-1.0.0/Cargo.toml`]: `[package]\nname = "${name}"\nversion = "1.0.0"\n`,
    [`${name}-1.0.0/src/lib.rs`]: '',
  });
  const entry = { name, vers: '1.0.0', deps: [], features: {}, cksum: hash(bytes, 'hex') };
  return {
    [`${index}config.json`]: config,
    [`${index}${name.slice(0, 2)}/${name.slice(2, 4)}/${name}`]: entry,
    [`${config.dl}/${name}/1.0.0/download`]: bytes,
  };
}

export function gem(source, name) {
  const cwd = scratch();
  writeFileSync(join(cwd, `${name}.rb`), '');
  const script = `require 'rubygems/package'; require 'zlib'
    spec = Gem::Specification.new('${name}', '1.0.0') { |s| s.summary = 'x'; s.authors = ['x']; s.files = ['${name}.rb'] }
    Gem::Package.build(spec, true)
    File.binwrite('spec', Zlib.deflate(Marshal.dump(spec)))
    File.binwrite('specs', Zlib.gzip(Marshal.dump([[spec.name, spec.version, 'ruby']])))
    File.binwrite('none', Zlib.gzip(Marshal.dump([])))`;
  execFileSync('ruby', ['-e', script], { cwd });
  const made = (file) => readFileSync(join(cwd, file));
  return {
    [`${source}gems/${name}-1.0.0.gem`]: made(`${name}-1.0.0.gem`),
    [`${source}quick/Marshal.4.8/${name}-1.0.0.gemspec.rz`]: made('spec'),
    [`${source}specs.4.8.gz`]: made('specs'),
    [`${source}latest_specs.4.8.gz`]: made('specs'),
    [`${source}prerelease_specs.4.8.gz`]: made('none'),
  };
}
