// One call with each provider's own SDK, given no key where the SDK reads a variable by itself.
// It runs in a sandbox, and prints what each call gave.
import { createRequire } from 'node:module';

const load = createRequire('/clients/');
const { env } = process;
const chat = { model: 'm', messages: [{ role: 'user', content: 'hello' }] };
/** These providers' own manuals use OpenAI's SDK. */
const likeOpenAi = (baseURL, apiKey) =>
  new (load('openai').OpenAI)({ baseURL, apiKey }).models.list();

const CALLS = {
  anthropic: () => new (load('@anthropic-ai/sdk').Anthropic)().models.list(),
  cerebras: () =>
    new (load('@cerebras/cerebras_cloud_sdk').Cerebras)({ warmTCPConnection: false }).models.list(),
  cohere: () => new (load('cohere-ai').CohereClientV2)({}).models.list(),
  'cohere-ai': () => likeOpenAi('https://api.cohere.ai/compatibility/v1', env.COHERE_API_KEY),
  datadog() {
    const { client, v1 } = load('@datadog/datadog-api-client');
    return new v1.DashboardsApi(client.createConfiguration()).listDashboards();
  },
  deepseek: () => likeOpenAi('https://api.deepseek.com', env.DEEPSEEK_API_KEY),
  discord: () => new (load('@discordjs/rest').REST)().setToken(env.DISCORD_TOKEN).get('/users/@me'),
  elevenlabs: () => new (load('@elevenlabs/elevenlabs-js').ElevenLabsClient)().models.list(),
  fireworks: () => likeOpenAi('https://api.fireworks.ai/inference/v1', env.FIREWORKS_API_KEY),
  gemini: () => new (load('@google/genai').GoogleGenAI)({}).models.get({ model: 'm' }),
  async github() {
    const { repos } = new (load('@octokit/rest').Octokit)({ auth: env.GITHUB_TOKEN });
    const { data } = await repos.downloadTarballArchive({ owner: 'a', repo: 'b', ref: 'main' });
    return Buffer.from(data).toString();
  },
  gitlab: () =>
    new (load('@gitbeaker/rest').Gitlab)({ token: env.GITLAB_TOKEN }).Projects.show('a/b'),
  groq: () => new (load('groq-sdk').Groq)().models.list(),
  async huggingface() {
    await load('@huggingface/hub').whoAmI({ accessToken: env.HF_TOKEN });
    await new (load('@huggingface/inference').InferenceClient)(env.HF_TOKEN).chatCompletion(chat);
  },
  jira: () =>
    new (load('jira.js').Version3Client)({
      host: 'https://your-site.atlassian.net',
      authentication: { basic: { email: env.JIRA_EMAIL, apiToken: env.JIRA_API_TOKEN } },
    }).myself.getCurrentUser(),
  linear: () => new (load('@linear/sdk').LinearClient)({ apiKey: env.LINEAR_API_KEY }).viewer,
  mistral: () => new (load('@mistralai/mistralai').Mistral)().models.list(),
  notion: () => new (load('@notionhq/client').Client)({ auth: env.NOTION_TOKEN }).users.me({}),
  openai: () => new (load('openai').OpenAI)().models.list(),
  openrouter: () => new (load('@openrouter/sdk').OpenRouter)().credits.getCredits(),
  pagerduty: () => load('@pagerduty/pdjs').api({ token: env.PAGERDUTY_API_KEY }).get('/incidents'),
  perplexity: () =>
    new (load(
      './node_modules/@perplexity-ai/perplexity_ai/dist/index.js',
    ).Perplexity)().search.create({ query: 'a' }),
  postmark: () => new (load('postmark').ServerClient)(env.POSTMARK_SERVER_TOKEN).getTemplates(),
  replicate: async () =>
    (await (await new (load('replicate'))().run('a/b', { input: {} })).blob()).text(),
  resend: () => new (load('resend').Resend)().domains.list(),
  sendgrid() {
    const client = load('@sendgrid/client');
    client.setApiKey(env.SENDGRID_API_KEY);
    return client.request({ method: 'GET', url: '/v3/templates' });
  },
  shopify: () =>
    load('@shopify/admin-api-client')
      .createAdminApiClient({
        storeDomain: 'your-store.myshopify.com',
        apiVersion: '2026-10',
        accessToken: env.SHOPIFY_ACCESS_TOKEN,
      })
      .request('{ shop { name } }'),
  async slack() {
    const token = env.SLACK_BOT_TOKEN;
    const app = new (load('@slack/bolt').App)({
      token,
      signingSecret: 's',
      deferInitialization: true,
    });
    await app.init();
    await app.client.chat.postMessage({ token, channel: 'C1', text: 'hello' });
    await app.client.filesUploadV2({ channel_id: 'C1', content: 'text', filename: 'a.txt' });
    return 'sent';
  },
  stripe: () => load('stripe')(env.STRIPE_API_KEY).customers.list(),
  supabase: () =>
    load('@supabase/supabase-js')
      .createClient('https://your-project.supabase.co', env.SUPABASE_SECRET_KEY)
      .from('a')
      .select(),
  telegram: () => new (load('grammy').Api)(env.TELEGRAM_BOT_TOKEN).getMe(),
  together: () => new (load('together-ai').Together)().models.list(),
  twilio: async () => (await load('twilio')().messages.list()).map(({ sid }) => sid).join(),
  xai: () => likeOpenAi('https://api.x.ai/v1', env.XAI_API_KEY),
};

const results = {};
for (const name of process.argv.slice(2)) {
  try {
    // On a busy machine, Node may still find the proxy's answer too early: see `needsPause`.
    const again = (error) => (/socket hang up/.test(error) ? CALLS[name]() : Promise.reject(error));
    const result = await Promise.resolve().then(CALLS[name]).catch(again).catch(again);
    results[name] = typeof result === 'string' ? result : 'done';
  } catch (error) {
    // The mock's answers are not all that an SDK wants. Its request is what counts.
    results[name] = `${error}`.slice(0, 200);
  }
}
console.log(`\n${JSON.stringify(results)}`);
process.exit(0);
