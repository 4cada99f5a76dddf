// What a bare `service set` asks.
import { Failure } from '../../errors.js';
import { yaml } from '../../files/yaml.js';
import { checked, fromCatalog, readCatalog } from '../../services/catalog.js';
import { exactlyAt } from '../../services/editing/find.js';
import { parseServices, ServicesFault } from '../../services/parse.js';
import type { ServiceEntry, WrittenService } from '../../services/schema.js';
import { askLine, confirm } from '../prompt.js';

type Auth = Record<string, unknown>;

const TYPES = ['bearer', 'basic', 'api-key', 'custom', 'passthrough'];
const SAMPLE = { host: 'example.com', auth: { type: 'passthrough' } };

const say = (text: string) => process.stderr.write(`${text}\n`);

/** Gives nothing if the user does not want the result. */
export async function askForServices(
  stored: ServiceEntry[],
): Promise<{ added: WrittenService[]; alone: boolean } | undefined> {
  const alone =
    stored.length > 0 && (await confirm('Replace all the services that you have? [y/N]', false));
  const byName = new Map<string, WrittenService>();
  do {
    for (const service of await askForService(stored)) byName.set(service.name, service);
  } while (await confirm('Add another service? [y/N]', false));
  const added = [...byName.values()];
  say(`\n${yaml().stringify({ services: added })}`);
  const lost = stored.filter(({ name }) => alone || byName.has(name)).map(({ name }) => name);
  if (lost.length > 0) say(`This takes the place of: ${lost.join(', ')}`);
  return (await confirm('Save? [Y/n]', true)) ? { added, alone } : undefined;
}

async function askForService(stored: ServiceEntry[]): Promise<WrittenService[]> {
  const entryOf = (word: string) => readCatalog().find(({ name }) => name === word);
  const host = await askUntil('Host, or a name from the catalog:', (answer) => {
    if (!entryOf(answer)) check({ host: answer });
    return answer;
  });
  const entry = entryOf(host);
  if (entry?.ownHost && !entry.ownHost.default)
    return askUntil('Your own host:', (answer) => fromCatalog(host, answer));
  if (entry) return fromCatalog(host);

  const [derived] = checked([{ ...SAMPLE, host } as WrittenService]);
  const usual = derived && (exactlyAt(stored, derived.pattern)[0] ?? derived).name;
  const name = await askUntil(
    `Name [${usual ?? ''}]:`,
    (answer) => check({ name: answer || usual }).name,
  );
  const type = await askUntil(`Authentication (${TYPES.join(', ')}) [bearer]:`, (answer) => {
    if (TYPES.includes(answer || 'bearer')) return answer || 'bearer';
    throw new Failure(
      'USAGE',
      'That is none of them. `agent-vault service add --help` has the other kinds',
    );
  });
  return [{ name, host, auth: await askForAuth({ type }) } as WrittenService];
}

async function askForAuth(auth: Auth): Promise<Auth> {
  const field = async (name: string, question: string, optional = false) => {
    auth = await askUntil(question, (answer, typed) => {
      // The space that ends "Token " is part of it.
      const value = name === 'prefix' ? typed : answer;
      return optional && !answer ? auth : check({ auth: { ...auth, [name]: value } }).auth;
    });
  };
  if (auth.type === 'bearer') await field('token', "The token's key, not its value:");
  if (auth.type === 'basic') {
    await field('username', "The user name's key, or Enter if the name is no secret:", true);
    const isOpen = auth.username === undefined;
    if (isOpen)
      auth = await askUntil('User name:', (value) => {
        if (!value) throw new Failure('USAGE', 'That is empty');
        return check({ auth: { ...auth, username: { value } } }).auth;
      });
    await field('password', `The password's key${isOpen ? '' : ' [none]'}:`, !isOpen);
  }
  if (auth.type === 'api-key') {
    await field('key', "The secret's key, not its value:");
    await field('header', 'Header [Authorization]:', true);
    await field('prefix', 'Text before the secret [none]:', true);
  }
  if (auth.type !== 'custom') return auth;
  const headers = {};
  do {
    const header = await askUntil('Header, as in X-Token: {{ acme-token }}:', (answer) => {
      const [, name = '', template = ''] = /^(.*?)\s*:\s*(.+)$/.exec(answer) ?? [];
      return check({ auth: { ...auth, headers: { [name]: template } } }).auth.headers;
    });
    Object.assign(headers, header);
  } while (await confirm('Add another header? [y/N]', false));
  return { ...auth, headers };
}

/** Gives the fields back if a services file could hold them. */
function check<const T extends object>(fields: T): T {
  parseServices(JSON.stringify({ services: [{ ...SAMPLE, ...fields }] }), 'answer');
  return fields;
}

/** A slip costs one answer, and not all that came before it. */
async function askUntil<T>(
  question: string,
  take: (answer: string, typed: string) => T,
): Promise<T> {
  for (;;) {
    const typed = await askLine(question);
    try {
      return take(typed.trim(), typed);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      say(`✗ ${error instanceof ServicesFault ? `That ${error.fault}` : error.message}`);
    }
  }
}
