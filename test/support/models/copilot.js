// What GitHub tells Copilot CLI about an account before any model is called.

const model = {
  id: 'gpt-5-mini',
  name: 'Parrot',
  vendor: 'OpenAI',
  model_picker_enabled: true,
  is_chat_default: true,
  policy: { state: 'enabled' },
  supported_endpoints: ['/chat/completions'],
  capabilities: {
    type: 'chat',
    family: 'gpt-5-mini',
    tokenizer: 'o200k_base',
    supports: { streaming: true, tool_calls: true },
    limits: {
      max_context_window_tokens: 200_000,
      max_prompt_tokens: 128_000,
      max_output_tokens: 16_000,
    },
  },
};

/** By path. */
export const account = {
  '/user': { login: 'someone', id: 1 },
  '/copilot_internal/user': {
    login: 'someone',
    copilot_plan: 'individual',
    chat_enabled: true,
    is_mcp_enabled: true,
    endpoints: {
      api: 'https://api.individual.githubcopilot.com',
      telemetry: 'https://telemetry.individual.githubcopilot.com',
    },
  },
  '/models': { object: 'list', data: [model] },
};
