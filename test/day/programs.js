// What the developer's project holds.
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { CLIENTS } from '../clients/support.js';
import { root } from '../support/cli.js';

/** A program in one file, with the packages that it requires. */
const bundle = (contents, resolveDir) =>
  buildSync({
    stdin: { contents, resolveDir },
    bundle: true,
    platform: 'node',
    write: false,
    logLevel: 'error',
  }).outputFiles[0].text;

/** A web app on the port in its argument. Its page shows what Stripe and Postgres said. */
export const webApp = () =>
  bundle(
    `process.loadEnvFile();
    const { DATABASE_URL, STRIPE_SECRET_KEY } = process.env;
    const pool = new (require('pg').Pool)({ connectionString: DATABASE_URL });
    require('http').createServer(async (request, response) => {
      const headers = { Authorization: 'Bearer ' + STRIPE_SECRET_KEY };
      const charge = await fetch('https://api.stripe.com/v1/charges', { headers });
      const { rows } = await pool.query('select current_user');
      response.end(await charge.text() + ' as ' + rows[0].current_user);
    }).listen(process.argv[2], process.argv[3]);`,
    root,
  );

export const query = () =>
  bundle(
    `const client = new (require('pg').Client)(process.argv[2]);
    client.connect().then(() => client.query('select current_user'))
      .then(({ rows }) => console.log(rows[0].current_user)).finally(() => client.end());`,
    root,
  );

export const ADDON = {
  'addon/addon.cc': `#include <node_api.h>
    NAPI_MODULE_INIT() { napi_value value; napi_create_int32(env, 42, &value); return value; }`,
  'addon/binding.gyp': '{"targets":[{"target_name":"addon","sources":["addon.cc"]}]}',
  'addon/tool.js': `#!/usr/bin/env node\nconsole.log(require('./build/Release/addon.node'))`,
  'addon/package.json': '{"name":"tool","version":"1.0.0","bin":"tool.js"}',
};

export const SHOW_KEYS = `process.stdin.setRawMode(true).on('data', ([key]) =>
  key === 113 ? process.exit() : console.log('key', key)); console.log('ready');`;

const sdk = (path) => `require('@modelcontextprotocol/sdk/${path}.js')`;

/** An MCP server whose one tool fetches a URL. */
export const mcpServer = (url) =>
  bundle(
    `const server = new (${sdk('server/mcp')}.McpServer)({ name: 'docs', version: '1' });
    server.registerTool('get', {}, async () => ({
      content: [{ type: 'text', text: 'fetched ' + await (await fetch('${url}')).text() }],
    }));
    server.connect(new (${sdk('server/stdio')}.StdioServerTransport)());`,
    CLIENTS,
  );

/** Programs that each print the page at the URL in their argument. */
export const fetchers = () => ({
  'axios.cjs': bundle(
    `require('axios1.13').get(process.argv[2]).then(({ data }) => console.log(data))`,
    CLIENTS,
  ),
  'get.java': `class Get { public static void main(String[] urls) throws Exception {
    System.out.println(new String(new java.net.URL(urls[0]).openStream().readAllBytes())); } }`,
  'visit.cjs': `(async () => {
    const { chromium } = require('/opt/playwright-core');
    const browser = await chromium.launch({ executablePath: '/usr/bin/chromium-headless-shell' });
    const page = await browser.newPage();
    console.log(await (await page.goto(process.argv[2])).text());
    await browser.close();
  })()`,
});

export const PLAYWRIGHT = CLIENTS && join(CLIENTS, 'playwright-core');
