// What the bundled image can build, with no network.
import { expect, test } from 'vitest';
import { zip } from '../registries/packages.js';
import { newSandboxUser, withEngine } from '../support/sandbox.js';

const ADDON = `#include <node_api.h>
NAPI_MODULE_INIT() { napi_value value; napi_create_int32(env, 42, &value); return value; }`;
const EXTENSION = `#include <Python.h>
static PyModuleDef module = { PyModuleDef_HEAD_INIT, "native" };
PyMODINIT_FUNC PyInit_native(void) { return PyModule_Create(&module); }`;

withEngine('the bundled image', () => {
  test('builds a Node addon, and installs a global package in the home folder', async () => {
    const user = newSandboxUser();
    user.write('addon.cc', ADDON);
    user.write('binding.gyp', '{"targets":[{"target_name":"addon","sources":["addon.cc"]}]}');
    user.write(
      'tool.js',
      `#!/usr/bin/env node\nconsole.log(require('./build/Release/addon.node'))`,
    );
    user.write('package.json', '{"name":"tool","version":"1.0.0","bin":"tool.js"}');
    user.own();
    const { stdout, stderr } = await user.sh(
      'npm i -g --offline . >&2 && which tool && tool && bash -lc tool',
    );
    expect(stdout, stderr).toBe('/home/claude/.local/bin/tool\n42\n42\n');
  });

  test("has pip, venv and Python's headers, and installs with --user", async () => {
    const user = newSandboxUser();
    const info = 'tool-1.0.dist-info';
    user.write('native.c', EXTENSION);
    user.write(
      'tool-1.0-py3-none-any.whl',
      zip({
        'tool.py': 'def main(): print("ran")',
        [`${info}/METADATA`]: 'Metadata-Version: 2.1\nName: tool\nVersion: 1.0\n',
        [`${info}/WHEEL`]: 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n',
        [`${info}/entry_points.txt`]: '[console_scripts]\ntool = tool:main\n',
        [`${info}/RECORD`]: '',
      }),
    );
    user.own();
    const { stdout, stderr } = await user.sh(`set -e
      pip install -q --user --no-index *.whl; which tool; tool
      python -m venv /tmp/venv; /tmp/venv/bin/pip install -q --no-index *.whl; /tmp/venv/bin/tool
      cc -shared -fPIC $(python3-config --includes) native.c -o native.so
      python -c 'import native; print(native.__name__)'`);
    expect(stdout, stderr).toBe('/home/claude/.local/bin/tool\nran\nran\nnative\n');
  });

  test('has the everyday programs, time zones and terminals', async () => {
    const { stdout, stderr } = await newSandboxUser().sh(`set -e
      { unzip -v; ssh -V; git lfs version; nano --version; vi --version; gh --version; } >/dev/null 2>&1
      echo '{"a":1}' | jq .a; TZ=Asia/Tokyo date +%z; tput -T alacritty colors`);
    expect(stdout, stderr).toBe('1\n+0900\n256\n');
  });
});
