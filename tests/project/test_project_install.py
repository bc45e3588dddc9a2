"""The library installs, and is found, as C libraries are."""

import re

PROGRAM = r"""
#include <plymap/plymap.h>
#include <stdio.h>
int main(void) {
    plymap_file *file;
    return plymap_open_memory("x,y,z\n1,2,3\n", 12, NULL, &file, NULL) || puts(plymap_describe(file)->format) < 0;
}
"""
ASKS_FOR_OPTIONAL = r"""
#include <plymap/write.h>
#include <stdio.h>
int main(void) {
    plymap_file *file;
    plymap_writer *writer;
    plymap_error errors[5] = {0};
    int refused = plymap_open_memory("\x89PNG", 4, NULL, &file, &errors[0]) &&
                  plymap_open_memory("MM\0+", 4, NULL, &file, &errors[1]) &&
                  plymap_writer_open("a.png", NULL, &writer, &errors[2]) &&
                  plymap_writer_open("a.ply.zst", NULL, &writer, &errors[3]) &&
                  plymap_open("http://127.0.0.1:9/a.ply", NULL, &file, &errors[4]);
    for (int i = 0; i < 5; i++)
        puts(errors[i].message);
    return !refused;
}
"""
STRICT = "-Wall -Wextra -pedantic -Werror -fsyntax-only"


def test_the_installation_has_every_part(prefix):
    names = {path.name for path in prefix.rglob("*")}
    assert {"plymap.h", "libplymap.so.1", "libplymap.a", "plymap.pc", "plymap.1", "plymap.bash"} <= names


def test_the_shared_library_exports_the_declared_functions_and_nothing_else(prefix, shell):
    library = next(prefix.rglob("libplymap.so"))
    exported = {line.split()[-1] for line in shell(f"nm -D --defined-only {library}").splitlines()}
    headers = "".join(path.read_text() for path in (prefix / "include" / "plymap").iterdir())
    assert exported == set(re.findall(r"^PLYMAP_API [^(]*?(plymap_\w+)\(", headers, re.MULTILINE))
    assert not re.search(r"stdc\+\+|microhttpd", shell(f"readelf -d {library}"))


def test_each_header_compiles_alone_as_c_and_as_cpp(prefix, shell):
    for header in (prefix / "include" / "plymap").iterdir():
        for compiler in "cc -x c -std=c11", "c++ -x c++ -std=c++11":
            shell(f"{compiler} {STRICT} $(pkg-config --cflags plymap) - <<<'#include <plymap/{header.name}>'")


def test_the_static_library_links_through_pkg_config(shell, tmp_path):
    (tmp_path / "main.c").write_text(PROGRAM)
    shell("cc main.c $(pkg-config --static --cflags --libs plymap | sed 's/-lplymap/-l:libplymap.a/')")
    assert shell("LD_LIBRARY_PATH= ./a.out") == "csv\n"


def test_cmake_finds_it_through_pkg_config(shell, tmp_path):
    (tmp_path / "main.c").write_text(PROGRAM)
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(user C)\nfind_package(PkgConfig REQUIRED)\n"
        "pkg_check_modules(plymap REQUIRED IMPORTED_TARGET plymap)\n"
        "add_executable(user main.c)\ntarget_link_libraries(user PkgConfig::plymap)\n"
    )
    shell("cmake -B build && cmake --build build")
    assert shell("build/user") == "csv\n"


def test_it_is_a_meson_subproject_that_needs_no_optional_library(root, shell, tmp_path):
    (tmp_path / "main.c").write_text(PROGRAM)
    (tmp_path / "subprojects").mkdir()
    (tmp_path / "subprojects" / "plymap").symlink_to(root)
    (tmp_path / "meson.build").write_text(
        "project('user', 'c')\nexecutable('user', 'main.c', dependencies: dependency('plymap'))\n"
    )
    options = "--force-fallback-for=plymap -Dauto_features=disabled -Doptimization=0 -Ddebug=false"
    log = shell(f"meson setup build {options} && ninja -C build")
    assert not re.search(r"(png|microhttpd|isal|uring|node) found: YES", log)
    assert shell("LD_LIBRARY_PATH= build/user") == "csv\n"
    (tmp_path / "main.c").write_text(ASKS_FOR_OPTIONAL)
    messages = shell("ninja -C build >&2 && LD_LIBRARY_PATH= build/user")
    assert re.findall(r"lib[a-z]+", messages)[:5] == ["libpng", "libtiff", "libpng", "libzstd", "libcurl"]
    assert messages.count("built without") == 5


def test_the_headers_tell_the_version_of_the_library(shell, tmp_path):
    (tmp_path / "main.c").write_text(
        "#include <plymap/plymap.h>\n#include <stdio.h>\nint main(void) {\n"
        'printf("%d.%d.%d %s", PLYMAP_VERSION_MAJOR, PLYMAP_VERSION_MINOR, PLYMAP_VERSION_PATCH, plymap_version());}'
    )
    of_headers, of_library = shell("cc main.c $(pkg-config --cflags --libs plymap) && ./a.out").split()
    assert of_headers == of_library


def test_an_ignored_status_gets_a_warning_unless_that_is_turned_off(prefix, shell, tmp_path):
    (tmp_path / "main.c").write_text("#include <plymap/plymap.h>\nvoid f(void) { plymap_cache_clear(0, 0); }")
    assert "unused-result" in shell("cc -c main.c $(pkg-config --cflags plymap) 2>&1")
    assert shell("cc -c -DPLYMAP_MUST_USE= main.c $(pkg-config --cflags plymap) 2>&1") == ""
    assert not any("PLYMAP_API plymap_status" in path.read_text() for path in (prefix / "include/plymap").iterdir())
