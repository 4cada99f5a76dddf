// The agent of the soak. Each line of stdin names a step, and it answers with a line.
const { execSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const http2 = require('node:http2');
const https = require('node:https');
const { createInterface } = require('node:readline');
const { text } = require('node:stream/consumers');
const Redis = require('ioredis');
const mysql = require('mysql2/promise');
const pg = require('pg');

const { DATABASE_URL, REDIS_URL, MYSQL_URL, ONE } = process.env;
const ORIGIN = 'https://one.example.com';
const headers = { 'x-key': ONE };
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, n) => make(n)));

async function get(url, agent) {
  const [response] = await once(https.get(url, { headers, agent }), 'response');
  await text(response);
  return response.statusCode;
}

async function post(session) {
  const stream = session.request({ ':path': '/', ':method': 'POST', ...headers });
  const [head] = await once(stream.end('x'.repeat(1024)), 'response');
  await text(stream);
  return head[':status'];
}

/** Leaves in the middle of an answer. */
async function abandon(session) {
  const stream = session.request({ ':path': '/endless', ...headers });
  const request = https.get(`${ORIGIN}/endless`, { headers, agent: false });
  await Promise.all([once(stream, 'data'), once(request, 'response')]);
  stream.close(http2.constants.NGHTTP2_CANCEL);
  request.destroy();
}

let lasting;
const steps = {
  /** Half go over connections that last, and half over new ones. */
  async requests() {
    lasting ??= { agent: new https.Agent({ keepAlive: true }), session: http2.connect(ORIGIN) };
    const fresh = { agent: new https.Agent({ keepAlive: true }), session: http2.connect(ORIGIN) };
    const statuses = [];
    for (const { agent, session } of [lasting, fresh]) {
      for (let n = 0; n < 10; n++) statuses.push(await get(ORIGIN, agent));
      statuses.push(...(await times(10, () => post(session))));
    }
    await abandon(lasting.session);
    fresh.agent.destroy();
    await once((fresh.session.close(), fresh.session), 'close');
    return [...new Set(statuses), await get('https://two.example.com/', false)];
  },
  async databases() {
    const postgres = new pg.Client(DATABASE_URL);
    await postgres.connect();
    const { rows } = await postgres.query('select note from notes');
    await postgres.end();
    const redis = new Redis(REDIS_URL);
    const pong = await redis.ping();
    await redis.quit();
    const mariadb = await mysql.createConnection(MYSQL_URL);
    const [notes] = await mariadb.query('select note from notes');
    await mariadb.end();
    return [rows[0].note, pong, notes[0].note];
  },
  write: (name, content) => fs.writeFileSync(name, content),
  remove: (name) => fs.rmSync(name, { recursive: true }),
  makeFolder: (name) => void fs.mkdirSync(name),
  read: (name) => (fs.existsSync(name) ? fs.readFileSync(name, 'utf8') : null),
  shell: (command) => execSync(command, { encoding: 'utf8', stdio: 'pipe' }),
};

(async () => {
  for await (const line of createInterface({ input: process.stdin })) {
    const [step, ...args] = JSON.parse(line);
    try {
      console.log(JSON.stringify({ value: await steps[step](...args) }));
    } catch (error) {
      console.log(JSON.stringify({ error: `${step}: ${error.message}` }));
    }
  }
  process.exit();
})();
