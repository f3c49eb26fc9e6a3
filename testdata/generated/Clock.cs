      byte[] descriptorData = global::System.Convert.FromBase64String(
          string.Concat(
            "CgtjbG9jay5wcm90bxIHdGltZS52MRogZ29vZ2xlL3Byb3RvYnVmL2Rlc2Ny",
            "aXB0b3IucHJvdG8aHmdvb2dsZS9wcm90b2J1Zi9kdXJhdGlvbi5wcm90byKj",
            "AwoFQ2xvY2sSKAoEem9uZRgBIAIoCToIWsO8cmljaApCEIK1GAwKBltBLVpd",
            "KhICAUASKgoGYWxhcm1zGAIgAygLMhoudGltZS52MS5DbG9jay5BbGFybXNF",
            "bnRyeRIfCgZhbmFsb2cYAyABKA4yDS50aW1lLnYxLkZhY2VIABIfCgZkaWdp",
            "dHMYBCABKAw6CFwwMDBcMzc3SABSA2xjZBIhCgRoYW5kGAUgAygKMhMudGlt",
            "ZS52MS5DbG9jay5IYW5kGkMKC0FsYXJtc0VudHJ5EgsKA2tleRgBIAEoBRIj",
            "CgV2YWx1ZRgCIAEoCzIULnRpbWUudjEuQ2xvY2suQWxhcm06AjgBGhsKBEhh",
            "bmQSEwoFYW5nbGUYASABKAE6BC1pbmYaVwoFQWxhcm0SKQoGc25vb3plGAEg",
            "ASgLMhkuZ29vZ2xlLnByb3RvYnVmLkR1cmF0aW9uEhsKBGZhY2UYAiABKA4y",
            "DS50aW1lLnYxLkZhY2UaBgoERmFjZSoICGQQgICAgAJCBgoEZmFjZUoECAYQ",
            "B0oECAkQDFIGY3Vja29vIiwKBFJ1bGUSDwoHcGF0dGVybhgBIAEoCRITCgds",
            "ZW5ndGhzGAIgAygFQgIQASpLCgRGYWNlEgkKBVJPVU5EEAASEAoIQ0lSQ1VM",
            "QVIQABoCCAESGAoLVVBTSURFX0RPV04Q////////////ARoCEAEiCAgFEP//",
            "//8HMj4KBkNsb2NrcxI0CgVXYXRjaBIOLnRpbWUudjEuQ2xvY2saFC50aW1l",
            "LnYxLkNsb2NrLkFsYXJtIgOQAgEwATo8CgRydWxlEh0uZ29vZ2xlLnByb3Rv",
            "YnVmLkZpZWxkT3B0aW9ucxjQhgMgASgLMg0udGltZS52MS5SdWxlQhIKEGNv",
            "bS5leGFtcGxlLnRpbWU="));
    private readonly static string ZoneDefaultValue = global::System.Text.Encoding.UTF8.GetString(global::System.Convert.FromBase64String("WsO8cmljaAo="), 0, 8);

    private string zone_;
