// Plays every provider, as far as a client needs to get through its steps.
import { buffer } from 'node:stream/consumers';

const part = (fields) => Buffer.from(JSON.stringify(fields)).toString('base64url');
/** What a server hands the client for its next step. */
export const ISSUED = [part({ alg: 'none' }), part({ exp: 4e9 }), 'issued'].join('.');

const cloudflare = (result) => ({ success: true, errors: [], messages: [], result });

function lfsBatch({ host, body }) {
  const [upload, verify, Authorization] =
    host === 'github.com'
      ? [
          'github-cloud.s3.amazonaws.com/alambic/1',
          'lfs.github.com/a/b/verify',
          `RemoteAuth ${ISSUED}`,
        ]
      : [`${host}/a/b.git/gitlab-lfs/objects/1/4`, undefined, `Basic ${btoa(`me:${ISSUED}`)}`];
  const action = (to) => to && { href: `https://${to}`, header: { Authorization } };
  const actions = { upload: action(upload), verify: action(verify) };
  return { objects: JSON.parse(body).objects.map((object) => ({ ...object, actions })) };
}

function twilioPage({ url }) {
  const isLast = url.includes('Page=1');
  return {
    messages: [{ sid: isLast ? 'second' : 'first' }],
    next_page_uri: isLast ? null : `${url.split('?')[0]}?Page=1`,
  };
}

function slack({ url, body, headers }) {
  const token =
    /urlencoded/.test(headers['content-type']) && new URLSearchParams(body).get('token');
  if (token && `Bearer ${token}` !== headers.authorization)
    return { ok: false, error: 'invalid_auth' };
  if (!url.includes('getUploadURL')) return { ok: true, bot_id: 'B1', user_id: 'U1' };
  return { ok: true, file_id: 'F1', upload_url: 'https://files.slack.com/upload/v1/a' };
}

const XET_FILE = {
  'X-Repo-Commit': 'a'.repeat(40),
  ETag: 'b'.repeat(64),
  'X-Linked-Size': 4,
  'X-Xet-Hash': 'c'.repeat(64),
  'X-Xet-Refresh-Route': 'https://huggingface.co/api/models/a/b/xet-read-token/main',
};
const XET_TOKEN = {
  'X-Xet-Cas-Url': 'https://cas-server.xethub.hf.co',
  'X-Xet-Access-Token': ISSUED,
  'X-Xet-Token-Expiration': 4e9,
};

const ANSWERS = [
  [/\/info\/lfs\/objects\/batch$/, lfsBatch],
  [
    /^api.github.com.*\/tarball/,
    () => new URL('https://codeload.github.com/a/b/legacy.tar.gz/main'),
  ],
  [/^api.github.com.*\/assets\/1/, () => new URL('https://release-assets.githubusercontent.com/1')],
  [/^(codeload|release-assets|replicate.delivery)/, () => 'the file'],
  [/^api.replicate.com/, () => ({ status: 'succeeded', output: 'https://replicate.delivery/a' })],
  [/^api.twilio.com/, twilioPage],
  [/^slack.com/, slack],
  [/^api.vercel.com\/v2\/user/, () => ({ user: { id: '1', username: 'the-user' } })],
  [/^api.vercel.com.*teams/, () => ({ teams: [] })],
  [/^(api.supabase.com|sentry.io)/, () => []],
  [/\/-\/whoami$/, () => ({ username: 'the-user' })],
  [/^huggingface.co.*whoami/, () => ({ name: 'the-user', orgs: [], auth: { accessToken: {} } })],
  [
    /\/assets-upload-session/,
    ({ body }) => {
      const hashes = Object.values(JSON.parse(body).manifest).map(({ hash }) => hash);
      return cloudflare({ jwt: ISSUED, buckets: [hashes] });
    },
  ],
  [/\/workers\/assets\/upload|\/upload-token/, () => cloudflare({ jwt: ISSUED })],
  [/\/check-missing/, ({ body }) => cloudflare(JSON.parse(body).hashes)],
  [/^api.cloudflare.com.*\/deployments/, () => cloudflare({ deployments: [] })],
  [/^api.cloudflare.com.*\/versions/, () => cloudflare({ id: '1', resources: { script: {} } })],
  [/^api.cloudflare.com.*\/secrets/, () => cloudflare([])],
  [/^api.cloudflare.com.*\/services\//, () => cloudflare({ default_environment: { script: {} } })],
  [/^api.cloudflare.com/, () => cloudflare({})],
];

export async function answer(request, response) {
  const { url, headers, record } = request;
  const body = (record.body = (await buffer(request)).toString('latin1'));
  if (url.includes('.git/') && !headers.authorization)
    return void response.writeHead(401, { 'WWW-Authenticate': 'Basic realm="git"' }).end();
  if (url.includes('/resolve/')) return void response.writeHead(200, XET_FILE).end();
  if (url.includes('/xet-read-token')) return void response.writeHead(200, XET_TOKEN).end('{}');
  if (headers.host.includes('.xethub.')) return void response.writeHead(404).end();
  const [, make = () => ({})] = ANSWERS.find(([pattern]) => pattern.test(headers.host + url)) ?? [];
  const made = make({ host: headers.host, url, headers, body });
  if (made instanceof URL) return void response.writeHead(302, { Location: made.href }).end();
  const isFile = typeof made === 'string';
  const json = url.includes('/lfs/') ? 'application/vnd.git-lfs+json' : 'application/json';
  response.setHeader('Content-Type', isFile ? 'application/octet-stream' : json);
  response.end(isFile ? made : JSON.stringify(made));
}
