#include <windows.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <memory>
#include <system_error>

#include "system/shell_limits.hpp"

// The three streams are temporary files, so that nothing can block.

namespace condflow::cli {
namespace {

using Handle = std::unique_ptr<void, decltype(&::CloseHandle)>;

void check(bool done) {
  if (!done) throw std::system_error(static_cast<int>(::GetLastError()), std::system_category());
}

Handle owned(HANDLE handle) {
  check(handle != nullptr && handle != INVALID_HANDLE_VALUE);
  return {handle, &::CloseHandle};
}

std::wstring widened(const std::string& text) {
  return std::filesystem::path(std::u8string(text.begin(), text.end())).wstring();
}

/// A file that a child can inherit, and that vanishes once all have closed it.
class Stream {
 public:
  explicit Stream(const std::string& text = "") {
    DWORD written = 0;
    check(::WriteFile(get(), text.data(), static_cast<DWORD>(text.size()), &written, nullptr));
    seek(0);
  }

  [[nodiscard]] HANDLE get() const { return file_.get(); }

  [[nodiscard]] std::size_t size() const {
    LARGE_INTEGER bytes{};
    check(::GetFileSizeEx(get(), &bytes));
    return static_cast<std::size_t>(bytes.QuadPart);
  }

  [[nodiscard]] std::string read(std::size_t first, std::size_t count) const {
    seek(first);
    std::string text(count, '\0');
    DWORD got = 0;
    check(::ReadFile(get(), text.data(), static_cast<DWORD>(count), &got, nullptr));
    text.resize(got);
    return text;
  }

 private:
  static Handle open() {
    std::array<wchar_t, MAX_PATH> name{};
    check(::GetTempFileNameW(std::filesystem::temp_directory_path().c_str(), L"cfl", 0,
                             name.data()) != 0);
    SECURITY_ATTRIBUTES inherited{sizeof inherited, nullptr, TRUE};
    return owned(::CreateFileW(name.data(), GENERIC_READ | GENERIC_WRITE, 0, &inherited,
                               CREATE_ALWAYS, FILE_ATTRIBUTE_TEMPORARY | FILE_FLAG_DELETE_ON_CLOSE,
                               nullptr));
  }

  void seek(std::size_t place) const {
    LARGE_INTEGER offset{};
    offset.QuadPart = static_cast<LONGLONG>(place);
    check(::SetFilePointerEx(get(), offset, nullptr, FILE_BEGIN));
  }

  Handle file_ = open();
};

/// The request's variables, then the others of this process, each ended by a null.
std::wstring variables_for(const ShellRequest& request) {
  std::wstring block;
  for (const auto& [name, value] : request.environment)
    block += widened(name + "=" + value) + L'\0';
  wchar_t* const own = ::GetEnvironmentStringsW();
  for (const wchar_t* entry = own; *entry != 0; entry += std::wcslen(entry) + 1) {
    const std::wstring text = entry;
    const auto replaces = [&](const auto& given) {
      return text.starts_with(widened(given.first + "="));
    };
    if (std::ranges::none_of(request.environment, replaces)) block += text + L'\0';
  }
  ::FreeEnvironmentStringsW(own);
  return block;
}

/// All its processes die when its handle is closed, as it is if this process dies.
Handle mortal_job() {
  Handle job = owned(::CreateJobObjectW(nullptr, nullptr));
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits{};
  limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
  check(::SetInformationJobObject(job.get(), JobObjectExtendedLimitInformation, &limits,
                                  sizeof limits));
  return job;
}

ShellResult run(const ShellRequest& request) {
  const Stream in(request.input);
  const Stream out;
  const Stream err;
  const Handle job = mortal_job();
  STARTUPINFOW streams{};
  streams.cb = sizeof streams;
  streams.dwFlags = STARTF_USESTDHANDLES;
  streams.hStdInput = in.get();
  streams.hStdOutput = out.get();
  streams.hStdError = err.get();
  const wchar_t* const shell = ::_wgetenv(L"COMSPEC");
  std::wstring line = L"cmd.exe /d /s /c \"" + widened(request.command) + L"\"";
  PROCESS_INFORMATION child{};
  check(::CreateProcessW(shell, line.data(), nullptr, nullptr, TRUE,
                         CREATE_SUSPENDED | CREATE_NEW_PROCESS_GROUP | CREATE_UNICODE_ENVIRONMENT,
                         variables_for(request).data(), nullptr, &streams, &child));
  const Handle process = owned(child.hProcess);
  const Handle thread = owned(child.hThread);
  const bool held = ::AssignProcessToJobObject(job.get(), process.get());
  if (!held) ::TerminateProcess(process.get(), 1);
  check(held);
  ::ResumeThread(thread.get());

  ShellResult result;
  ShellLimits limits(request);
  while (::WaitForSingleObject(process.get(), longest_wait_ms) == WAIT_TIMEOUT &&
         !limits.reached(out.size(), result)) {
  }
  ::TerminateJobObject(job.get(), 1);
  ::WaitForSingleObject(process.get(), INFINITE);
  DWORD status = 0;
  check(::GetExitCodeProcess(process.get(), &status));
  result.output = out.read(0, out.size());
  const std::size_t tail = std::min(err.size(), 2 * kept_error_bytes);
  result.errors = err.read(err.size() - tail, tail);
  keep_last_errors(result.errors);
  limits.conclude(status == 0 ? "" : "exited with status " + std::to_string(status), result);
  return result;
}

}  // namespace

ShellResult run_shell(const ShellRequest& request) {
  try {
    return run(request);
  } catch (const std::system_error& error) {
    return {.failure = "could not be run: " + error.code().message()};
  }
}

}  // namespace condflow::cli
