// A user's own files for each agent, by path. Each `MARK-` word must reach the model.

const json = JSON.stringify;
const skill = (name) => `---\nname: MARK-${name}\ndescription: MARK-${name}\n---\nDo it.\n`;
/** For the agents that want a name in lower case. */
const named = (name) => `---\nname: ${name}\ndescription: MARK-${name}\n---\nDo it.\n`;
const server = (name) => ({ command: 'node', args: ['/workspace/mcp.cjs', `MARK-${name}`] });
const copilotHook = (name) => ({
  sessionStart: [
    { type: 'command', bash: `echo '${json({ additionalContext: `MARK-${name}` })}'` },
  ],
});
/** A plugin's records keep the path that it had on the host. */
export const HOST_HOME = '/Users/someone';

/** An MCP server whose instructions and one tool are the word that it is given. */
export const MCP_SERVER = `
const name = process.argv[2];
require('readline').createInterface({ input: process.stdin }).on('line', (line) => {
  const { id, method, params } = JSON.parse(line);
  const result = method === 'initialize'
    ? { protocolVersion: params.protocolVersion, capabilities: { tools: {} }, serverInfo: { name, version: '1' }, instructions: name }
    : { tools: [{ name, description: name, inputSchema: { type: 'object', properties: {} } }] };
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, result }));
});`;

const marketplace = { source: { source: 'github', repo: 'someone/market' } };

export const OWN_FILES = {
  claude: {
    '.claude/CLAUDE.md': 'MARK-main',
    '.claude/rules/one.md': 'MARK-rule',
    '.claude/skills/skill/SKILL.md': named('skill'),
    '.claude/commands/command.md': named('command'),
    '.claude/agents/agent.md': named('agent'),
    '.claude/output-styles/style.md': '---\nname: style\n---\nMARK-style',
    '.claude/hooks/start': 'echo MARK-hook',
    '.claude/settings.json': json({
      outputStyle: 'style',
      hooks: {
        SessionStart: [{ hooks: [{ type: 'command', command: 'sh ~/.claude/hooks/start' }] }],
      },
      enabledPlugins: { 'one@market': true },
    }),
    '.claude/plugins/known_marketplaces.json': json({
      market: {
        ...marketplace,
        installLocation: `${HOST_HOME}/.claude/plugins/marketplaces/market`,
        lastUpdated: new Date().toISOString(),
      },
    }),
    '.claude/plugins/installed_plugins.json': json({
      version: 2,
      plugins: {
        'one@market': [
          {
            scope: 'user',
            version: '1.0.0',
            installPath: `${HOST_HOME}/.claude/plugins/cache/market/one/1.0.0`,
          },
        ],
      },
    }),
    '.claude/plugins/marketplaces/market/.claude-plugin/marketplace.json': json({
      name: 'market',
      owner: { name: 'someone' },
      plugins: [{ name: 'one', source: './one' }],
    }),
    '.claude/plugins/marketplaces/market/one/skills/plugin/SKILL.md': named('plugin'),
    '.claude/plugins/cache/market/one/1.0.0/skills/plugin/SKILL.md': named('plugin'),
    '.claude.json': json({
      mcpServers: { one: server('mcp') },
      projects: { '/workspace': { mcpServers: { two: server('local') } } },
    }),
  },
  codex: {
    '.codex/config.toml': 'developer_instructions = "MARK-settings"',
    '.codex/agents/agent.toml':
      'name = "agent"\ndescription = "MARK-agent"\ndeveloper_instructions = "Do it."',
    '.codex/rules/one.rules': 'prefix_rule(pattern = ["MARK-rule"], decision = "allow")',
    '.codex/skills/skill/SKILL.md': skill('skill'),
    '.agents/skills/shared/SKILL.md': skill('shared'),
  },
  gemini: {
    '.gemini/settings.json': json({
      mcpServers: { one: server('mcp') },
      // The run's key must go before this.
      security: { auth: { selectedType: 'oauth-personal' } },
    }),
    '.gemini/commands/command.toml': 'prompt = "MARK-command"',
    '.gemini/skills/skill/SKILL.md': named('skill'),
    '.gemini/agents/agent.md': named('agent'),
    '.gemini/extensions/one/gemini-extension.json': json({ name: 'one', version: '1.0.0' }),
    '.gemini/extensions/one/GEMINI.md': 'MARK-extension',
    '.agents/skills/shared/SKILL.md': named('shared'),
  },
  opencode: {
    '.config/opencode/AGENTS.md': 'MARK-main',
    '.config/opencode/opencode.json': json({
      // The preset's own list of instructions must add to this one.
      instructions: ['~/.config/opencode/skills/more.md'],
      mcp: { one: { type: 'local', command: ['node', ...server('mcp').args] } },
    }),
    '.config/opencode/skills/more.md': 'MARK-more',
    '.config/opencode/skills/skill/SKILL.md': named('skill'),
    '.config/opencode/agents/agent.md': named('agent'),
    '.config/opencode/commands/command.md': 'MARK-command',
    '.config/opencode/plugins/one.js': `export const One = async () => ({
      'experimental.chat.system.transform': async (_, { system }) => system.push('MARK-plugin') });`,
    '.config/opencode/tools/one.js':
      "export default { description: 'MARK-tool', args: {}, execute: async () => '' };",
    '.claude/skills/claude/SKILL.md': named('claude'),
    '.agents/skills/shared/SKILL.md': named('shared'),
  },
  pi: {
    '.pi/agent/AGENTS.md': 'MARK-main',
    '.pi/agent/SYSTEM.md': 'MARK-system',
    '.pi/agent/APPEND_SYSTEM.md': 'MARK-appended',
    '.pi/agent/skills/skill/SKILL.md': named('skill'),
    '.pi/agent/prompts/command.md': 'MARK-command',
    '.pi/agent/mcp.json': json({ mcpServers: { one: { ...server('mcp'), exposure: 'direct' } } }),
    '.pi/agent/settings.json': json({ packages: ['npm:one'] }),
    '.pi/agent/npm/node_modules/one/package.json': json({ name: 'one', version: '1.0.0' }),
    '.pi/agent/npm/node_modules/one/skills/package/SKILL.md': named('package'),
    '.pi/agent/extensions/one.js': `export default (pi) =>
      pi.on('before_agent_start', ({ systemPrompt }) => ({ systemPrompt: systemPrompt + ' MARK-extension' }));`,
    '.agents/skills/shared/SKILL.md': named('shared'),
  },
  copilot: {
    '.copilot/copilot-instructions.md': 'MARK-main',
    '.copilot/instructions/one.instructions.md': 'MARK-rule',
    '.copilot/skills/skill/SKILL.md': named('skill'),
    '.copilot/agents/agent.agent.md': named('agent'),
    '.copilot/mcp-config.json': json({ mcpServers: { one: { ...server('mcp'), tools: ['*'] } } }),
    '.copilot/hooks/one.json': json({ version: 1, hooks: copilotHook('hook') }),
    '.copilot/settings.json': json({ hooks: copilotHook('settings') }),
    '.agents/skills/shared/SKILL.md': named('shared'),
  },
};
