# What `agent-vault service add NAME` adds. Each secret's variable is its key in upper case unless
# `env` says otherwise, so keys are named after the variable that the provider's own tools read.
# `shape` is a pattern for the start of the provider's keys, by which `setup` knows one.
catalog:
  - name: anthropic
    description: Claude models, with an API key
    docs: https://docs.anthropic.com/en/api/overview
    shape: 'sk-ant-'
    services:
      - name: anthropic
        host: api.anthropic.com
        auth: { type: api-key, key: anthropic-api-key, header: x-api-key }

  - name: cerebras
    description: Models hosted by Cerebras
    docs: https://inference-docs.cerebras.ai/api-reference/authentication
    shape: 'csk-'
    services:
      - name: cerebras
        host: api.cerebras.ai
        auth: { type: bearer, token: cerebras-api-key }

  - name: cloudflare
    description: Cloudflare, with an API token
    docs: https://developers.cloudflare.com/fundamentals/api/how-to/make-api-calls/
    services:
      - name: cloudflare
        host: api.cloudflare.com
        auth: { type: bearer, token: cloudflare-api-token }

  - name: cohere
    description: Cohere models
    docs: https://docs.cohere.com/reference/about
    services:
      - name: cohere
        host: api.cohere.com
        auth: { type: bearer, token: cohere-api-key }
        env: [CO_API_KEY, COHERE_API_KEY]

  - name: datadog
    description: Datadog's US1 site, with an API key and an application key
    docs: https://docs.datadoghq.com/api/latest/authentication/
    services:
      - name: datadog
        host: api.datadoghq.com
        auth:
          type: custom
          headers:
            DD-API-KEY: '{{ dd-api-key }}'
            DD-APPLICATION-KEY: '{{ dd-app-key }}'

  - name: deepseek
    description: DeepSeek models
    docs: https://api-docs.deepseek.com/
    shape: 'sk-[0-9a-f]{32}$'
    services:
      - name: deepseek
        host: api.deepseek.com
        auth: { type: bearer, token: deepseek-api-key }

  - name: discord
    description: Discord's HTTP API, as a bot
    docs: https://discord.com/developers/docs/reference#authentication
    services:
      - name: discord
        host: discord.com/api/*
        auth: { type: api-key, key: discord-token, header: Authorization, prefix: 'Bot ' }

  - name: elevenlabs
    description: ElevenLabs speech
    docs: https://elevenlabs.io/docs/api-reference/authentication
    shape: 'sk_[0-9a-f]{40}'
    services:
      - name: elevenlabs
        host: api.elevenlabs.io
        auth: { type: api-key, key: elevenlabs-api-key, header: xi-api-key }

  - name: fireworks
    description: Models hosted by Fireworks AI
    docs: https://docs.fireworks.ai/getting-started/quickstart
    shape: 'fw_'
    services:
      - name: fireworks
        host: api.fireworks.ai
        auth: { type: bearer, token: fireworks-api-key }

  - name: gemini
    description: Google's Gemini models
    docs: https://ai.google.dev/gemini-api/docs/api-key
    shape: 'AIza'
    services:
      - name: gemini
        host: generativelanguage.googleapis.com
        auth: { type: api-key, key: gemini-api-key, header: x-goog-api-key }

  - name: github
    description: GitHub's API, release uploads and git over HTTPS
    docs: https://docs.github.com/en/rest/authentication/authenticating-to-the-rest-api
    shape: 'gh[pousr]_|github_pat_'
    services:
      - name: github
        host: api.github.com
        auth: { type: bearer, token: github-token }
        env: [GITHUB_TOKEN, GH_TOKEN]
      - name: github-uploads
        host: uploads.github.com
        auth: { type: bearer, token: github-token }
      - name: github-git
        host: github.com
        auth: { type: basic, username: { value: x-access-token }, password: github-token }

  - name: gitlab
    description: GitLab.com's API and git over HTTPS
    docs: https://docs.gitlab.com/api/rest/authentication/
    shape: 'glpat-'
    services:
      - name: gitlab
        host: gitlab.com/api/*
        auth: { type: api-key, key: gitlab-token, header: PRIVATE-TOKEN }
      - name: gitlab-git
        host: gitlab.com
        auth: { type: basic, username: { value: oauth2 }, password: gitlab-token }

  - name: groq
    description: Models hosted by Groq
    docs: https://console.groq.com/docs/quickstart
    shape: 'gsk_'
    services:
      - name: groq
        host: api.groq.com
        auth: { type: bearer, token: groq-api-key }

  - name: linear
    description: Linear, with a personal API key
    docs: https://linear.app/developers/graphql
    shape: 'lin_api_'
    services:
      # A personal key takes no "Bearer".
      - name: linear
        host: api.linear.app
        auth: { type: api-key, key: linear-api-key, header: Authorization }

  - name: mistral
    description: Mistral models
    docs: https://docs.mistral.ai/api
    services:
      - name: mistral
        host: api.mistral.ai
        auth: { type: bearer, token: mistral-api-key }

  - name: notion
    description: Notion pages and databases
    docs: https://developers.notion.com/reference/authentication
    shape: 'ntn_|secret_'
    services:
      - name: notion
        host: api.notion.com
        auth: { type: bearer, token: notion-token }
        env: [NOTION_TOKEN, NOTION_ACCESS_TOKEN]

  - name: openai
    description: OpenAI models
    docs: https://platform.openai.com/docs/api-reference/authentication
    shape: 'sk-(?!ant-|or-)'
    services:
      - name: openai
        host: api.openai.com
        auth: { type: bearer, token: openai-api-key }

  - name: openrouter
    description: Many providers' models through OpenRouter
    docs: https://openrouter.ai/docs/api-reference/authentication
    shape: 'sk-or-'
    services:
      - name: openrouter
        host: openrouter.ai/api/*
        auth: { type: bearer, token: openrouter-api-key }

  - name: perplexity
    description: Perplexity search and models
    docs: https://docs.perplexity.ai/
    shape: 'pplx-'
    services:
      - name: perplexity
        host: api.perplexity.ai
        auth: { type: bearer, token: perplexity-api-key }

  - name: replicate
    description: Models hosted by Replicate
    docs: https://replicate.com/docs/topics/security/api-tokens
    shape: 'r8_'
    services:
      - name: replicate
        host: api.replicate.com
        auth: { type: bearer, token: replicate-api-token }

  - name: resend
    description: Resend email
    docs: https://resend.com/docs/api-reference/introduction
    shape: 're_'
    services:
      - name: resend
        host: api.resend.com
        auth: { type: bearer, token: resend-api-key }

  - name: sendgrid
    description: SendGrid email
    docs: https://www.twilio.com/docs/sendgrid/api-reference/how-to-use-the-sendgrid-v3-api/authentication
    shape: 'SG\.'
    services:
      - name: sendgrid
        host: api.sendgrid.com
        auth: { type: bearer, token: sendgrid-api-key }

  - name: sentry
    description: Sentry's web API, in the US and EU regions
    docs: https://docs.sentry.io/api/auth/
    shape: 'sntry[su]_'
    services:
      - name: sentry
        host: sentry.io/api/0/*
        auth: { type: bearer, token: sentry-auth-token }
      - name: sentry-us
        host: us.sentry.io/api/0/*
        auth: { type: bearer, token: sentry-auth-token }
      - name: sentry-de
        host: de.sentry.io/api/0/*
        auth: { type: bearer, token: sentry-auth-token }

  - name: slack
    description: Slack's Web API, as a bot
    docs: https://api.slack.com/web
    shape: 'xox[bp]-'
    services:
      - name: slack
        host: slack.com/api/*
        auth: { type: bearer, token: slack-bot-token }

  - name: stripe
    description: Stripe's API and file uploads
    docs: https://docs.stripe.com/api/authentication
    shape: '[sr]k_(live|test)_'
    services:
      - name: stripe
        host: api.stripe.com
        auth: { type: bearer, token: stripe-api-key }
      - name: stripe-files
        host: files.stripe.com
        auth: { type: bearer, token: stripe-api-key }

  - name: telegram
    description: Telegram's Bot API
    docs: https://core.telegram.org/bots/api#authorizing-your-bot
    shape: '\d{6,}:'
    services:
      - name: telegram
        host: api.telegram.org
        auth: { type: passthrough }
        substitutions:
          - { key: telegram-bot-token, in: [path] }

  - name: together
    description: Models hosted by Together AI
    docs: https://docs.together.ai/docs/api-keys-authentication
    services:
      - name: together
        host: api.together.ai
        auth: { type: bearer, token: together-api-key }
      # Where older SDKs go.
      - name: together-xyz
        host: api.together.xyz
        auth: { type: bearer, token: together-api-key }

  - name: twilio
    description: Twilio messages and calls
    docs: https://www.twilio.com/docs/usage/requests-to-twilio
    services:
      - name: twilio
        host: api.twilio.com
        auth: { type: basic, username: twilio-account-sid, password: twilio-auth-token }
        substitutions:
          # Twilio's SDKs refuse an account SID that does not start with AC.
          - { key: twilio-account-sid, placeholder: AC__twilio_account_sid__, in: [path] }

  - name: vercel
    description: Vercel's REST API
    docs: https://vercel.com/docs/rest-api
    services:
      - name: vercel
        host: api.vercel.com
        auth: { type: bearer, token: vercel-token }

  - name: xai
    description: xAI's Grok models, over REST
    docs: https://docs.x.ai/developers/quickstart
    shape: 'xai-'
    services:
      - name: xai
        host: api.x.ai
        auth: { type: bearer, token: xai-api-key }
